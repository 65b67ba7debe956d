#include "base/file_system.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef __linux__
#include <linux/fs.h>
#include <linux/limits.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#endif

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <fstream>
#include <map>
#include <string>
#include <system_error>

namespace linf {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void throw_system_error(int code = errno) {
  throw std::system_error(code, std::generic_category());
}

/// Takes over a descriptor.
class OpenFile {
 public:
  explicit OpenFile(int descriptor) : descriptor_(descriptor) {
    if (descriptor < 0) throw_system_error();
  }
  OpenFile(const OpenFile&) = delete;
  ~OpenFile() { close(descriptor_); }

  void write_and_flush(std::string_view bytes) const {
    while (!bytes.empty()) {
      if (const ssize_t written = write(descriptor_, bytes.data(), bytes.size()); written >= 0) {
        bytes.remove_prefix(written);
      } else if (errno == EAGAIN) {  // An inherited pipe may be set not to block.
        pollfd room{descriptor_, POLLOUT, 0};
        poll(&room, 1, -1);
      } else if (errno != EINTR) {
        throw_system_error();
      }
    }
    // Pipes, and some file systems, have nothing to flush.
    if (fsync(descriptor_) != 0 && errno != EINVAL && errno != ENOTSUP) throw_system_error();
  }

 private:
  int descriptor_;
};

/// The number in /dev/fd/N, for a path with no links in its folders. -1 for any other.
int descriptor_named(const fs::path& path) {
  std::error_code absent;
  int descriptor = -1;
  if (const std::string name = path.filename();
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

#ifdef __linux__
std::map<std::string, std::string> extended_attributes(const fs::path& path) {
  std::map<std::string, std::string> all;
  std::string names(XATTR_LIST_MAX, '\0');
  std::string value(XATTR_SIZE_MAX, '\0');
  const ssize_t length = listxattr(path.c_str(), names.data(), names.size());
  for (ssize_t at = 0; at < length; at = static_cast<ssize_t>(names.find('\0', at)) + 1) {
    const ssize_t size = getxattr(path.c_str(), &names[at], value.data(), value.size());
    if (size >= 0) all.emplace(&names[at], value.substr(0, size));
  }
  return all;
}

/// Reads or sets the flags that chattr does. Where the file system has none they stay as given.
int inode_flags(const fs::path& path, unsigned long request, int flags = 0) {
  if (const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC); descriptor >= 0) {
    ioctl(descriptor, request, &flags);
    close(descriptor);
  }
  return flags;
}

bool copy_inode_flags(const fs::path& from, const fs::path& to) {
  // The others describe the layout on disk, or forbid the replacement anyway.
  constexpr int kChosen = FS_SYNC_FL | FS_DIRSYNC_FL | FS_NODUMP_FL | FS_NOATIME_FL | FS_COMPR_FL |
                          FS_NOCOW_FL | FS_TOPDIR_FL | FS_PROJINHERIT_FL | FS_CASEFOLD_FL;
  const int wanted = inode_flags(from, FS_IOC_GETFLAGS) & kChosen;
  const int present = inode_flags(to, FS_IOC_GETFLAGS);
  if ((present & kChosen) == wanted) return true;
  inode_flags(to, FS_IOC_SETFLAGS, (present & ~kChosen) | wanted);
  return (inode_flags(to, FS_IOC_GETFLAGS) & kChosen) == wanted;
}

/// Access lists are among them, and a new file may have inherited one that the old file lacks.
bool copy_extended_attributes(const fs::path& from, const fs::path& to) {
  const auto wanted = extended_attributes(from);
  for (const auto& [name, value] : extended_attributes(to)) {
    if (!wanted.contains(name)) removexattr(to.c_str(), name.c_str());
  }
  for (const auto& [name, value] : wanted) {
    setxattr(to.c_str(), name.c_str(), value.data(), value.size(), 0);
  }
  return copy_inode_flags(from, to) && extended_attributes(to) == wanted;
}
#else
bool copy_extended_attributes(const fs::path& /*from*/, const fs::path& /*to*/) { return false; }
#endif

/// Owner, group, extended attributes and mode, as far as allowed. Returns whether all were.
bool copy_attributes(const fs::path& from, const fs::path& to) {
  struct stat old {};
  if (stat(from.c_str(), &old) != 0) return false;
  // One at a time, since a member of the group may set that but not the owner.
  const bool group = chown(to.c_str(), static_cast<uid_t>(-1), old.st_gid) == 0;
  const bool owner = chown(to.c_str(), old.st_uid, static_cast<gid_t>(-1)) == 0;
  const bool extended = copy_extended_attributes(from, to);
  return chmod(to.c_str(), old.st_mode & ~S_IFMT) == 0 && group && owner && extended;
}

/// It gets the attributes of `like`, if that exists.
void write_new_file(const fs::path& path, std::string_view bytes, const fs::path& like) {
  const OpenFile file(open(path.c_str(), O_WRONLY | O_CLOEXEC | O_CREAT | O_EXCL, 0666));
  copy_attributes(like, path);  // First, so that private contents are never open to others.
  file.write_and_flush(bytes);
}

bool exchange_names([[maybe_unused]] const fs::path& a, [[maybe_unused]] const fs::path& b) {
#ifdef RENAME_EXCHANGE
  return renameat2(AT_FDCWD, a.c_str(), AT_FDCWD, b.c_str(), RENAME_EXCHANGE) == 0;
#else
  return false;
#endif
}

void sync_folder(const fs::path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0 && errno == EACCES) return;  // A drop box may be written but not opened.
  OpenFile(descriptor).write_and_flush("");
}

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
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  if (!file) throw_system_error();
  // A pipe has no size, and is read in growing pieces.
  std::size_t room = fs::is_fifo(path) ? 1 << 16 : fs::file_size(path) + 1;
  std::string bytes;
  for (std::size_t size = 0; room <= limit; room *= 2) {
    bytes.resize(room);
    size += std::fread(bytes.data() + size, 1, room - size, file.get());
    if (std::ferror(file.get()) != 0) throw_system_error();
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
  OpenFile(own >= 0 ? fcntl(own, F_DUPFD_CLOEXEC, 0) : open(path.c_str(), O_WRONLY | O_CLOEXEC))
      .write_and_flush(bytes);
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
