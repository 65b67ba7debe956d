#include "base/os/file_system.h"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <fstream>
#include <string>
#include <system_error>

#include "base/os/system.h"

namespace linf {
namespace {

namespace fs = std::filesystem;

/// The number in /dev/fd/N, for a path with no links in its folders. -1 for any other.
int descriptor_named(const fs::path& path) {
  std::error_code absent;
  int descriptor = -1;
  if (const std::string name = path.filename().string();
      path.parent_path() == fs::canonical("/dev/fd", absent)) {
    std::from_chars(name.data(), name.data() + name.size(), descriptor);
  }
  return descriptor;
}

fs::path follow_links(const fs::path& path, int& links_left) {
  fs::path done;
  for (const fs::path& name : path) {
    if (name.empty() || name == ".") continue;
    done = name == ".." ? done.parent_path() : done / name;
    if (!fs::is_symlink(done) || descriptor_named(done) >= 0) continue;
    if (--links_left < 0) throw_system_error(ELOOP);
    done = follow_links(done.parent_path() / fs::read_symlink(done), links_left);
  }
  return done;
}

// A hidden name in a folder. Whatever still has that name at the end of the scope is removed.
class Staging {
 public:
  explicit Staging(const fs::path& folder) {
    static std::atomic<unsigned> serial = 0;
    fs::create_directories(folder);
    do {
      path_ = folder / fmt::format(".linf-{}-{}.partial", process_id(), serial++);
    } while (fs::exists(fs::symlink_status(path_)));
  }
  Staging(const Staging&) = delete;
  ~Staging() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }

  [[nodiscard]] const fs::path& path() const { return path_; }

 private:
  fs::path path_;
};

// Replaces the folder in one step by a twin that holds the staged files and links to the unrelated
// ones. Returns false, with nothing changed, where that cannot be done or the twin would differ.
bool swap_folder(const fs::path& folder, const fs::path& staged,
                 const std::vector<std::string>& replaced) {
  std::error_code error;
  if (fs::equivalent(folder, ".", error)) return false;
  const Staging twin(folder.parent_path());
  if (!fs::create_directory(twin.path(), folder, error)) return false;
  const auto link = [&](const fs::directory_entry& entry) {
    if (!fs::is_regular_file(entry.symlink_status())) return false;
    fs::create_hard_link(entry.path(), twin.path() / entry.path().filename(), error);
    return !error;
  };
  for (const fs::directory_entry& entry : fs::directory_iterator(staged)) {
    if (!link(entry)) return false;
  }
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const bool goes =
        !entry.is_directory() && std::ranges::count(replaced, entry.path().filename().string()) > 0;
    if (!goes && entry.path() != staged && !link(entry)) return false;
  }
  if (!copy_attributes(folder, twin.path()) || !exchange_names(twin.path(), folder)) return false;
  // Another program may have added a file since the links were made.
  for (const fs::directory_entry& entry : fs::directory_iterator(twin.path())) {
    const fs::path name = entry.path().filename();
    if (name == staged.filename() || std::ranges::count(replaced, name.string()) > 0) continue;
    fs::rename(entry.path(), folder / name, error);
  }
  return true;
}

}  // namespace

FileKind file_kind(const fs::path& path) {
  const fs::file_status status = fs::status(path);
  if (!fs::exists(status)) return FileKind::absent;
  if (fs::is_directory(status)) return FileKind::folder;
  if (fs::is_regular_file(status)) return FileKind::file;
  return fs::is_fifo(status) ? FileKind::pipe : FileKind::other;
}

std::vector<fs::path> folder_entries(const fs::path& path) {
  if (!fs::is_directory(path)) return {};
  return {fs::directory_iterator(path), fs::directory_iterator()};
}

std::optional<std::string> read_bytes(const fs::path& path, std::size_t limit) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(open_to_read(path), std::fclose);
  if (!file) throw_system_error(errno);
  // A pipe has no size, and is read in growing pieces.
  std::size_t room = fs::is_fifo(path) ? 1 << 16 : fs::file_size(path) + 1;
  std::string bytes;
  for (std::size_t size = 0; room <= limit; room *= 2) {
    bytes.resize(room);
    size += std::fread(bytes.data() + size, 1, room - size, file.get());
    if (std::ferror(file.get()) != 0) throw_system_error(errno);
    if (size == room) continue;
    bytes.resize(size);
    return bytes;
  }
  return std::nullopt;
}

std::unique_ptr<std::istream> open_bytes(const fs::path& path) {
  if (std::error_code ignored; !fs::is_regular_file(path, ignored)) return nullptr;
  auto in = std::make_unique<std::ifstream>(path, std::ios::binary);
  in->imbue(std::locale::classic());
  return in;
}

fs::path link_target(const fs::path& path) {
  int links_left = 40;  // As many as Linux follows.
  return follow_links(fs::absolute(path), links_left);
}

bool is_stream(const fs::path& path) {
  return descriptor_named(link_target(path)) >= 0 || fs::is_other(fs::status(path));
}

void write_stream(const fs::path& path, std::string_view bytes) {
  const int own = descriptor_named(link_target(path));
  if (own >= 0) return write_to_descriptor(own, bytes);
  write_in_place(path, bytes);
}

void replace_file(const fs::path& path, std::string_view bytes,
                  const std::function<void()>& when_staged) {
  const fs::path target = link_target(path);
  const Staging staging(target.parent_path());
  write_new_file(staging.path(), bytes, target);
  when_staged();
  fs::rename(staging.path(), target);
  sync_folder(target.parent_path());
}

void replace_in_folder(const fs::path& folder, const std::vector<OutputFile>& files,
                       const std::vector<std::string>& stale) {
  const fs::path target = link_target(folder);
  const bool fresh = !fs::exists(target);
  const Staging staging(fresh ? target.parent_path() : target);
  fs::create_directory(staging.path());
  std::vector<std::string> replaced = stale;
  for (const OutputFile& file : files) {
    write_new_file(staging.path() / file.name, file.contents, folder / file.name);
    replaced.push_back(file.name);
  }
  if (fresh) {
    fs::rename(staging.path(), target);
  } else if (!swap_folder(target, staging.path(), replaced)) {
    // File by file. With the last one absent until the end, a mix of old and new is never read.
    fs::remove(target / files.back().name);
    for (const std::string& name : stale) fs::remove(target / name);
    for (const OutputFile& file : files) fs::rename(staging.path() / file.name, target / file.name);
  }
  sync_folder(target);
  sync_folder(target.parent_path());
}

}  // namespace linf
