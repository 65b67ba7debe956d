#include "base/os/shared_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <io.h>
#include <windows.h>
#else
#include <unistd.h>
#endif

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/os/system.h"

namespace linf {
namespace {

namespace fs = std::filesystem;

#ifdef _WIN32
// Here a lock belongs to its handle, so closing one harms nobody.
int acquire_descriptor(const fs::path& path) {
  const int descriptor = _wopen(path.c_str(), _O_RDONLY | _O_BINARY | _O_NOINHERIT);
  if (descriptor < 0) throw_system_error(errno);
  return descriptor;
}

void release_descriptor(int descriptor) { _close(descriptor); }

std::ptrdiff_t read_some_at(int descriptor, std::int64_t offset, std::span<char> bytes) {
  if (_lseeki64(descriptor, offset, SEEK_SET) < 0) return -1;
  return _read(descriptor, bytes.data(), static_cast<unsigned>(bytes.size()));
}

std::int64_t size_of_descriptor(int descriptor) { return _filelengthi64(descriptor); }

// Unlocks if there are no flags. SQLite's locks all lie in the first 4 GiB.
bool change_lock(int descriptor, ByteRange range, std::optional<DWORD> flags) {
  const auto handle = reinterpret_cast<HANDLE>(_get_osfhandle(descriptor));
  const DWORD length = range.length > 0 ? static_cast<DWORD>(range.length) : MAXDWORD;
  OVERLAPPED place{};
  place.Offset = static_cast<DWORD>(range.start);
  if (!flags) return UnlockFileEx(handle, 0, length, 0, &place) != 0;
  return LockFileEx(handle, *flags | LOCKFILE_FAIL_IMMEDIATELY, 0, length, 0, &place) != 0 ||
         GetLastError() != ERROR_LOCK_VIOLATION;
}

bool lock_range(int descriptor, ByteRange range) { return change_lock(descriptor, range, 0); }

void unlock_range(int descriptor, ByteRange range) { change_lock(descriptor, range, std::nullopt); }

bool is_range_locked(int descriptor, ByteRange range) {
  if (!change_lock(descriptor, range, LOCKFILE_EXCLUSIVE_LOCK)) return true;
  unlock_range(descriptor, range);
  return false;
}
#else
std::ptrdiff_t read_some_at(int descriptor, std::int64_t offset, std::span<char> bytes) {
  return pread(descriptor, bytes.data(), bytes.size(), offset);
}

std::int64_t size_of_descriptor(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 ? status.st_size : -1;
}

// Returns the type of lock that the system answers with, or nothing if the call fails.
std::optional<short> ask_for_lock(int descriptor, int command, short type, ByteRange range) {
  struct flock lock {};
  lock.l_type = type;
  lock.l_whence = SEEK_SET;
  lock.l_start = range.start;
  lock.l_len = range.length;
  return fcntl(descriptor, command, &lock) == 0 ? std::optional(lock.l_type) : std::nullopt;
}

#ifdef F_OFD_SETLK
bool lock_range(int descriptor, ByteRange range) {
  return ask_for_lock(descriptor, F_OFD_SETLK, F_RDLCK, range) ||
         (errno != EAGAIN && errno != EACCES);
}

void unlock_range(int descriptor, ByteRange range) {
  ask_for_lock(descriptor, F_OFD_SETLK, F_UNLCK, range);
}

constexpr int kTestLock = F_OFD_GETLK;
#else
// A lock of the process would merge with those of its other libraries, so none is taken.
bool lock_range(int descriptor, ByteRange range) {
  return ask_for_lock(descriptor, F_GETLK, F_RDLCK, range).value_or(F_UNLCK) == F_UNLCK;
}

void unlock_range(int /*descriptor*/, ByteRange /*range*/) {}

constexpr int kTestLock = F_GETLK;
#endif

bool is_range_locked(int descriptor, ByteRange range) {
  return ask_for_lock(descriptor, kTestLock, F_WRLCK, range).value_or(F_UNLCK) != F_UNLCK;
}

// The descriptors of all SharedFiles, and the idle ones that could not be closed yet. An idle one
// serves the next SharedFile of its file, and is closed at the first release that finds it safe.
class DescriptorPool {
 public:
  int acquire(const fs::path& path) {
    const std::scoped_lock guard(mutex_);
    forget_inherited();
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) throw_system_error(errno);
    for (Entry& entry : entries_) {
      if (entry.is_idle && is_open_on(entry.descriptor, status)) {
        entry.is_idle = false;
        return entry.descriptor;
      }
    }
    entries_.reserve(entries_.size() + 1);
    const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) throw_system_error(errno);
    entries_.push_back({descriptor});
    return descriptor;
  }

  void release(int descriptor) {
    unlock_range(descriptor, {});
    const std::scoped_lock guard(mutex_);
    for (Entry& entry : entries_) entry.is_idle = entry.is_idle || entry.descriptor == descriptor;
    const std::optional<std::vector<int>> foreign = foreign_descriptors(descriptor);
    if (!foreign) return;
    std::erase_if(entries_, [&](const Entry& entry) {
      struct stat status {};
      if (!entry.is_idle || fstat(entry.descriptor, &status) != 0 ||
          std::ranges::any_of(*foreign, [&](int other) { return is_open_on(other, status); }) ||
          is_range_locked(entry.descriptor, {}))  // Another thread may just have opened the file.
        return false;
      close(entry.descriptor);
      return true;
    });
  }

 private:
  struct Entry {
    int descriptor;
    bool is_idle = false;
  };

  static bool is_open_on(int descriptor, const struct stat& file) {
    struct stat status {};
    return fstat(descriptor, &status) == 0 && status.st_dev == file.st_dev &&
           status.st_ino == file.st_ino;
  }

  // After a fork, a descriptor shares its locks with the parent's.
  void forget_inherited() {
    if (std::exchange(process_, getpid()) != getpid()) entries_.clear();
  }

  // The rest of the process's. Nothing if the system's list of them does not even hold `own`.
  [[nodiscard]] std::optional<std::vector<int>> foreign_descriptors(int own) const {
    std::vector<int> foreign;
    bool has_own = false;
    std::error_code error;
    for (fs::directory_iterator at("/dev/fd", error), end; at != end; at.increment(error)) {
      const std::string name = at->path().filename().string();
      int descriptor = -1;
      std::from_chars(name.data(), name.data() + name.size(), descriptor);
      has_own = has_own || descriptor == own;
      if (std::ranges::count(entries_, descriptor, &Entry::descriptor) == 0)
        foreign.push_back(descriptor);
    }
    return has_own && !error ? std::optional(foreign) : std::nullopt;
  }

  std::mutex mutex_;
  std::vector<Entry> entries_;
  pid_t process_ = 0;
};

DescriptorPool& descriptor_pool() {
  static DescriptorPool pool;
  return pool;
}

int acquire_descriptor(const fs::path& path) { return descriptor_pool().acquire(path); }

void release_descriptor(int descriptor) { descriptor_pool().release(descriptor); }
#endif

}  // namespace

SharedFile::SharedFile(fs::path path)
    : path_(std::move(path)), stamp_(stamp()), descriptor_(acquire_descriptor(path_)) {}

SharedFile::~SharedFile() { release_descriptor(descriptor_); }

std::size_t SharedFile::read_at(std::int64_t offset, std::span<char> bytes) const {
  std::ptrdiff_t done = 0;
  while (done < std::ssize(bytes)) {
    const std::ptrdiff_t count = read_some_at(descriptor_, offset + done, bytes.subspan(done));
    if (count == 0) break;
    if (count < 0 && errno != EINTR) throw_system_error(errno);
    done += std::max<std::ptrdiff_t>(count, 0);
  }
  return done;
}

std::int64_t SharedFile::size() const {
  const std::int64_t bytes = size_of_descriptor(descriptor_);
  if (bytes < 0) throw_system_error(errno);
  return bytes;
}

bool SharedFile::try_lock(ByteRange range) {
  if (!lock_range(descriptor_, range)) return false;
  stamp_ = stamp();
  return true;
}

void SharedFile::unlock(ByteRange range) const { unlock_range(descriptor_, range); }

bool SharedFile::is_locked(ByteRange range) const { return is_range_locked(descriptor_, range); }

SharedFile::Stamp SharedFile::stamp() const {
  std::error_code gone;  // Then the stamp is one that no file has.
  return {fs::file_size(path_, gone), fs::last_write_time(path_, gone)};
}

}  // namespace linf
