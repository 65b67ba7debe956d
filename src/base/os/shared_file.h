// Reading a file that others may hold locks on, such as a database.
//
// A POSIX lock belongs to a process and a file, and goes when the process closes any descriptor of
// that file. To open and close a database would thus take away the locks of another library in this
// process, such as pycolmap's copy of SQLite, which then loses rows. So a SharedFile leaves its
// descriptor open while the process has another, and its own locks belong to the descriptor.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <utility>

namespace linf {

/// A length of zero reaches to the end of the file and beyond.
struct ByteRange {
  std::int64_t start = 0;
  std::int64_t length = 0;
};

/// Read-only. Failures are thrown as std::system_error.
class SharedFile {
 public:
  explicit SharedFile(std::filesystem::path path);
  SharedFile(const SharedFile&) = delete;
  ~SharedFile();

  /// Returns how many bytes there were.
  std::size_t read_at(std::int64_t offset, std::span<char> bytes) const;
  [[nodiscard]] std::int64_t size() const;
  /// Whether the file at its path has another size or time than when it was opened or last locked.
  [[nodiscard]] bool has_changed() const { return stamp() != stamp_; }

  /// Takes a read lock, unless someone has a write lock. Where the system has no locks that are
  /// safe to take, it succeeds without one, and only has_changed tells of a writer.
  [[nodiscard]] bool try_lock(ByteRange range);
  void unlock(ByteRange range) const;
  /// By anyone else, in this process too.
  [[nodiscard]] bool is_locked(ByteRange range = {}) const;

 private:
  using Stamp = std::pair<std::uintmax_t, std::filesystem::file_time_type>;

  [[nodiscard]] Stamp stamp() const;

  std::filesystem::path path_;
  Stamp stamp_;
  int descriptor_;
};

}  // namespace linf
