// An SQLite database as it was at one commit, whoever else is using it.
//
// SQLite's own reader makes files beside a database, cannot read past a crashed writer's journal
// without changing the database, and closes descriptors that hold the locks of other copies of
// SQLite in this process. So a Snapshot takes a reader's locks itself, and shows SQLite private
// copies of the database, its journal and its write-ahead log, as a virtual file system. SQLite
// recovers from these as after a crash, and whatever it writes stays in memory.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "base/os/shared_file.h"

struct sqlite3_vfs;

namespace linf::io {

/// A file on disk, up to the size that it had at first, under the blocks that were written since.
class PrivateCopy {
 public:
  /// Empty.
  PrivateCopy() = default;
  /// The file must outlive it.
  explicit PrivateCopy(const SharedFile& file);

  [[nodiscard]] std::int64_t size() const { return size_; }
  /// Returns whether all the bytes were there. The others are zero.
  bool read(std::int64_t offset, std::span<char> bytes) const;
  void write(std::int64_t offset, std::span<const char> bytes);
  void truncate(std::int64_t size);

 private:
  static constexpr std::int64_t kBlockBytes = 512;  // The least size of a page.

  const SharedFile* file_ = nullptr;
  std::int64_t size_ = 0;
  std::int64_t size_on_disk_ = 0;
  std::map<std::int64_t, std::array<char, kBlockBytes>> blocks_;  // By their offset.
};

class Snapshot {
 public:
  /// What to open in its file system.
  static constexpr const char* kFileName = "snapshot";

  /// Waits a little for a writer that has locked the database, and then fails.
  explicit Snapshot(const std::filesystem::path& path);
  Snapshot(const Snapshot&) = delete;
  ~Snapshot();

  [[nodiscard]] const char* file_system() const { return name_.c_str(); }
  /// False if a writer may have changed what has been read. A new snapshot will lock that one out.
  [[nodiscard]] bool is_intact() const;
  /// Null for a file that is not one of the database's.
  [[nodiscard]] PrivateCopy* find(std::string_view name);

 private:
  [[nodiscard]] std::string log_header() const;

  std::string target_;
  SharedFile database_;
  std::optional<SharedFile> log_index_;
  std::optional<SharedFile> log_;
  std::optional<SharedFile> journal_;
  std::string log_header_;
  std::map<std::string, PrivateCopy, std::less<>> copies_;
  std::string name_;
  std::unique_ptr<sqlite3_vfs> file_system_;
};

}  // namespace linf::io
