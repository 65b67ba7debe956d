#include "io/output_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <system_error>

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
      path_ = folder / fmt::format(".linf-{}-{}.partial", getpid(), serial++);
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

// `shown` is the name that the user knows.
void put(const fs::path& path, int flags, std::string_view bytes, const fs::path& shown) {
  const int file = open(path.c_str(), O_WRONLY | O_CLOEXEC | flags, 0666);
  int error = file < 0 ? errno : 0;
  while (error == 0 && !bytes.empty()) {
    const ssize_t written = write(file, bytes.data(), bytes.size());
    if (written >= 0) bytes.remove_prefix(written);
    if (written < 0 && errno != EINTR) error = errno;
  }
  // Pipes, and some file systems, have nothing to flush.
  if (error == 0 && fsync(file) != 0 && errno != EINVAL && errno != ENOTSUP) error = errno;
  if (file >= 0 && close(file) != 0 && error == 0) error = errno;
  if (error != 0) fail(shown, "cannot be written: " + std::generic_category().message(error));
}

void copy_permissions(const fs::path& from, const fs::path& to) {
  std::error_code ignored;  // Not every file system has them.
  if (fs::exists(from)) fs::permissions(to, fs::status(from).permissions(), ignored);
}

// Writes the new contents of `target` under another name.
void stage(const fs::path& staged, std::string_view bytes, const fs::path& target) {
  if (fs::is_directory(target)) fail(target, "it is a folder, where a file is to be written");
  put(staged, O_CREAT | O_EXCL, bytes, target);
  copy_permissions(target, staged);
}

// Follows links, so that what they name is replaced and not they themselves.
fs::path resolved(const fs::path& path) {
  if (path.empty()) fail("output", "the name is empty");
  const fs::path whole = fs::weakly_canonical(fs::absolute(path));
  return whole.has_filename() ? whole : whole.parent_path();
}

template <typename BeforeRenaming>
void replace_file(const fs::path& path, std::string_view contents, const BeforeRenaming& before) {
  std::string packed;
  if (const Compression compression = compression_of_name(path); compression != Compression::none) {
    packed = compress(compression, contents, path);
    contents = packed;
  }
  if (fs::is_other(fs::status(path))) {  // A pipe or a device cannot be replaced.
    put(path, 0, contents, path);
    return;
  }
  const fs::path target = resolved(path);
  const Staging staging(target.parent_path());
  stage(staging.path(), contents, path);
  before();
  fs::rename(staging.path(), target);
}

bool exchange([[maybe_unused]] const fs::path& a, [[maybe_unused]] const fs::path& b) {
#ifdef RENAME_EXCHANGE
  return renameat2(AT_FDCWD, a.c_str(), AT_FDCWD, b.c_str(), RENAME_EXCHANGE) == 0;
#else
  return false;
#endif
}

// Replaces the folder in one step by a twin that holds the staged files and links to the unrelated
// ones. Returns false, with nothing changed, where that cannot be done.
bool swap_folder(const fs::path& folder, const fs::path& staged,
                 const std::vector<std::string>& replaced) {
  std::error_code error;
  if (fs::equivalent(folder, ".", error) || access(folder.parent_path().c_str(), W_OK) != 0) {
    return false;
  }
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
  copy_permissions(folder, twin.path());
  if (!exchange(twin.path(), folder)) return false;
  // Another program may have added a file since the links were made.
  for (const fs::directory_entry& entry : fs::directory_iterator(twin.path())) {
    const fs::path name = entry.path().filename();
    if (name == staged.filename() || std::ranges::count(replaced, name.string()) > 0) continue;
    fs::rename(entry.path(), folder / name, error);
  }
  return true;
}

}  // namespace

void write_folder(const fs::path& folder, const std::vector<OutputFile>& files,
                  const std::vector<std::string>& stale) {
  const fs::path target = resolved(folder);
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
}

void write_with_companion(const fs::path& path, std::string_view contents,
                          const OutputFile& companion) {
  replace_file(path, contents,
               [&] { write_file(path.parent_path() / companion.name, companion.contents); });
}

}  // namespace io

void write_file(const std::filesystem::path& path, std::string_view contents) {
  io::with_file_errors(path, [&] { io::replace_file(path, contents, [] {}); });
}

}  // namespace linf
