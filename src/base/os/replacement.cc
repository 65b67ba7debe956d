#include "base/os/replacement.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <set>
#include <system_error>

#include "base/os/file_system.h"

namespace linf {
namespace {

namespace fs = std::filesystem;

/// A fresh hidden folder in each home that asks for one. They are removed unless they are kept.
class HiddenFolders {
 public:
  explicit HiddenFolders(std::string_view stem) : stem_(stem) {}
  HiddenFolders(const HiddenFolders&) = delete;
  ~HiddenFolders() {
    std::error_code ignored;
    for (const auto& [home, folder] : folders_) {
      if (!kept_.contains(folder)) fs::remove_all(folder, ignored);
    }
  }

  /// A place for the change's file, in subfolders that are as private as the file's own.
  fs::path make_place(const FileChange& change) {
    fs::path place = folder_in(change.home);
    fs::path original = change.home;
    for (const fs::path& name : change.name.parent_path()) {
      place /= name;
      original /= name;
      if (fs::create_directory(place)) copy_attributes(original, place);
    }
    return place / change.name.filename();
  }

  /// Of a home that has one, and otherwise empty.
  [[nodiscard]] fs::path of(const fs::path& home) const {
    const auto found = folders_.find(home);
    return found == folders_.end() ? fs::path() : found->second;
  }

  void keep(const fs::path& home) { kept_.insert(of(home)); }
  void keep_all() {
    for (const auto& [home, folder] : folders_) kept_.insert(folder);
  }
  [[nodiscard]] std::vector<fs::path> kept() const { return {kept_.begin(), kept_.end()}; }

 private:
  const fs::path& folder_in(const fs::path& home) {
    for (int number = 1; !folders_.contains(home); ++number) {
      const fs::path folder = home / fmt::format(".linf-{}-{}", stem_, number);
      if (!is_present(folder) && fs::create_directory(folder)) folders_.emplace(home, folder);
    }
    return folders_.at(home);
  }

  std::string_view stem_;
  std::map<fs::path, fs::path> folders_;
  std::set<fs::path> kept_;
};

/// Some file systems have no hard links, and none has them to another.
void link_or_copy(const fs::path& from, const fs::path& to) {
  std::error_code cannot_link;
  fs::create_hard_link(from, to, cannot_link);
  if (!cannot_link) return;
  if (fs::is_symlink(from)) return fs::copy_symlink(from, to);
  fs::copy_file(from, to);
  flush_to_disk(to);
}

/// The steps from the copy of the old files to the removal of the markers.
class Commit {
 public:
  explicit Commit(std::vector<FileChange>& changes) : changes_(changes), copies_(changes.size()) {}

  /// `folders` are those whose entries change.
  std::vector<fs::path> run(const std::set<fs::path>& folders) {
    try {
      copy_old_files();
      write_markers();
      exchange_files();
      for (const fs::path& folder : folders) flush_to_disk(folder);
    } catch (...) {
      undo();
      throw;
    }
    // The new files are in place, so from here on no failure may be taken for the run's.
    std::error_code ignored;
    for (const FileChange& change : changes_) fs::remove(change.marker, ignored);
    for (std::size_t i = 0; i < changes_.size(); ++i) {
      if (!copies_[i].empty())
        changes_[i].keeps_old ? earlier_.keep(changes_[i].home) : remove_copy(i);
      if (changes_[i].name.has_parent_path()) remove_if_empty(changes_[i].target().parent_path());
    }
    return earlier_.kept();
  }

 private:
  void copy_old_files() {
    std::set<fs::path> folders;
    for (std::size_t i = 0; i < changes_.size(); ++i) {
      if (!is_present(changes_[i].target())) continue;
      copies_[i] = earlier_.make_place(changes_[i]);
      link_or_copy(changes_[i].target(), copies_[i]);
      folders.insert({copies_[i].parent_path(), earlier_.of(changes_[i].home), changes_[i].home});
    }
    for (const fs::path& folder : folders) flush_to_disk(folder);
  }

  /// One that a killed run has left stays as it is: it leads to the last whole result.
  void write_markers() {
    for (const FileChange& change : changes_) {
      if (is_present(change.marker)) continue;
      const fs::path earlier = earlier_.of(change.home);
      markers_.push_back(change.marker);
      const fs::path from_marker =
          earlier.empty() ? earlier
                          : earlier.lexically_relative(link_target(change.marker.parent_path()));
      StagedFile(change.marker, from_marker.string()).put_at(change.marker);
    }
  }

  void exchange_files() {
    for (; removed_ < changes_.size(); ++removed_) {
      if (!copies_[removed_].empty()) fs::remove(changes_[removed_].target());
    }
    for (; arrived_ < changes_.size(); ++arrived_) {
      FileChange& change = changes_[changes_.size() - 1 - arrived_];
      if (!change.contents.empty()) change.contents.put_at(change.target());
    }
  }

  /// The same exchange, backwards.
  void undo() noexcept {
    try {
      for (std::size_t i = changes_.size() - arrived_; i < changes_.size(); ++i) {
        fs::remove(changes_[i].target());
      }
      while (removed_-- > 0) {
        if (!copies_[removed_].empty())
          link_or_copy(copies_[removed_], changes_[removed_].target());
      }
      for (const fs::path& marker : markers_) fs::remove(marker);
    } catch (const std::exception&) {
      earlier_.keep_all();  // The markers remain, and lead readers to it.
    }
  }

  void remove_copy(std::size_t i) const {
    std::error_code ignored;
    fs::remove(copies_[i], ignored);
    if (changes_[i].name.has_parent_path()) remove_if_empty(copies_[i].parent_path());
  }

  std::vector<FileChange>& changes_;
  HiddenFolders earlier_{"earlier"};
  /// Of each change's old file; empty if there is none.
  std::vector<fs::path> copies_;
  std::vector<fs::path> markers_;
  std::size_t removed_ = 0;
  std::size_t arrived_ = 0;
};

}  // namespace

StagedFile::StagedFile(const fs::path& target, std::string_view bytes) {
  static std::atomic<unsigned> serial = 0;
  const fs::path folder = nearest_existing(link_target(target.parent_path()));
  StagedFile staged;  // Its destructor cleans up if the write fails.
  for (bool is_written = false; !is_written;) {
    staged.path_ = folder / fmt::format(".linf-{}-{}.partial", process_id(), serial++);
    try {
      write_new_file(staged.path_, bytes, target);
      is_written = true;
    } catch (const std::system_error& error) {
      // Processes in different containers may have the same id.
      if (error.code() != std::errc::file_exists) throw;
    }
  }
  path_.swap(staged.path_);
}

StagedFile& StagedFile::operator=(StagedFile&& other) noexcept {
  path_.swap(other.path_);
  return *this;
}

StagedFile::~StagedFile() {
  std::error_code ignored;
  if (!empty()) fs::remove(path_, ignored);
}

void StagedFile::put_at(const fs::path& target) {
  fs::rename(path_, target);
  path_.clear();
}

Replacement::Replacement(std::vector<fs::path> locks) {
  std::ranges::sort(locks);  // So that no two runs wait for each other.
  locks.erase(std::unique(locks.begin(), locks.end()), locks.end());
  try {
    for (const fs::path& lock : locks) {
      make_folders(lock.parent_path());
      locks_.emplace_back(lock);
    }
  } catch (...) {
    release();
    throw;
  }
}

Replacement::~Replacement() { release(); }

void Replacement::release() noexcept {
  locks_.clear();
  for (; !made_folders_.empty(); made_folders_.pop_back()) remove_if_empty(made_folders_.back());
}

bool Replacement::is_exclusive() const { return std::ranges::all_of(locks_, &FileLock::is_held); }

void Replacement::make_folders(const fs::path& folder) {
  if (fs::exists(folder)) return;
  const fs::path target = link_target(folder);
  make_folders(target.parent_path());
  if (fs::create_directory(target)) made_folders_.push_back(target);
}

std::vector<fs::path> Replacement::commit(std::vector<FileChange>& changes) {
  std::set<fs::path> folders;
  for (const FileChange& change : changes)
    make_folders(*folders.insert(change.target().parent_path()).first);
  for (const fs::path& made : made_folders_) folders.insert(made.parent_path());
  if (changes.size() != 1 || changes[0].keeps_old || is_present(changes[0].marker)) {
    return Commit(changes).run(folders);
  }
  changes[0].contents.put_at(changes[0].target());  // One rename is whole by itself.
  for (const fs::path& folder : folders) flush_to_disk(folder);
  return {};
}

std::vector<fs::path> Replacement::divert(std::vector<FileChange>& changes) {
  HiddenFolders unfinished("unfinished");
  for (auto change = changes.rbegin(); change != changes.rend(); ++change) {
    if (change->contents.empty()) continue;
    make_folders(change->home);
    change->contents.put_at(unfinished.make_place(*change));
  }
  unfinished.keep_all();
  return unfinished.kept();
}

}  // namespace linf
