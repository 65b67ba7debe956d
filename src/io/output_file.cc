#include "io/output_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <system_error>

#include "base/file_system.h"
#include "io/compression.h"
#include "io/message.h"
#include "linf/model.h"

namespace linf {
namespace io {
namespace {

namespace fs = std::filesystem;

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

// Runs `work`, and blames the system's failures on the name that the user knows.
template <typename Work>
void writing(const fs::path& path, const Work& work) {
  if (path.empty()) fail("output", "the name is empty");
  try {
    work();
  } catch (const std::system_error& error) {
    fail(path, "cannot be written: " + error.code().message());
  }
}

// Writes the new contents of `target` under another name.
void stage(const fs::path& staged, std::string_view bytes, const fs::path& target) {
  if (fs::is_directory(target)) fail(target, "it is a folder, where a file is to be written");
  writing(target, [&] { write_new_file(staged, bytes, target); });
}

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

void replace_folder(const fs::path& folder, const std::vector<OutputFile>& files,
                    const std::vector<std::string>& stale) {
  if (is_stream(folder)) fail(folder, "the output is a folder of files, which no stream can take");
  const fs::path target = link_target(folder);
  const bool fresh = !fs::exists(target);
  if (!fresh && !fs::is_directory(target)) fail(folder, "it is a file, where a folder is needed");
  const Staging staging(fresh ? target.parent_path() : target);
  fs::create_directory(staging.path());
  std::vector<std::string> replaced = stale;
  for (const OutputFile& file : files) {
    stage(staging.path() / file.name, file.contents, folder / file.name);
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

}  // namespace

void write_folder(const fs::path& folder, const std::vector<OutputFile>& files,
                  const std::vector<std::string>& stale) {
  writing(folder, [&] { replace_folder(folder, files, stale); });
}

void write_with_companion(const fs::path& path, std::string_view contents,
                          const std::optional<OutputFile>& companion) {
  std::string packed;
  if (const Compression compression = compression_of_name(path); compression != Compression::none) {
    packed = compress(compression, contents, path);
    contents = packed;
  }
  writing(path, [&] {
    if (is_stream(path)) return write_stream(path, contents);
    const fs::path target = link_target(path);
    const Staging staging(target.parent_path());
    stage(staging.path(), contents, path);
    if (companion) write_file(path.parent_path() / companion->name, companion->contents);
    fs::rename(staging.path(), target);
    sync_folder(target.parent_path());
  });
}

}  // namespace io

void write_file(const std::filesystem::path& path, std::string_view contents) {
  io::with_file_errors(path, [&] { io::write_with_companion(path, contents, std::nullopt); });
}

}  // namespace linf
