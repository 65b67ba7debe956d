// Replacing several files as one. Failures are thrown as std::system_error.
//
// No system can rename several files in one step, short of swapping their folder, which would leave
// a shell or a mount that holds it with an empty one. So the steps are ordered to make every moment
// safe to be killed at:
//
// 1. The new files are written and flushed under hidden names.
// 2. The old ones are linked into a hidden folder, which is then a whole copy of them.
// 3. Markers are written, which say that the outputs are incomplete. Each holds the path of that
// copy.
// 4. All the old files go, and only then do the new ones arrive. No reader sees both.
// 5. The markers go, and so does the copy of each file that is not to be kept.
#pragma once

#include <filesystem>
#include <list>
#include <string>
#include <string_view>
#include <vector>

#include "base/os/system.h"

namespace linf {

/// A file's new contents, flushed under a hidden name on its file system. They are removed unless
/// they have been put in place.
class StagedFile {
 public:
  /// No contents: the file is to be deleted.
  StagedFile() = default;
  /// It gets the owner, mode and attributes of what is at `target`.
  StagedFile(const std::filesystem::path& target, std::string_view bytes);
  StagedFile(StagedFile&& other) noexcept { path_.swap(other.path_); }
  StagedFile& operator=(StagedFile&& other) noexcept;
  ~StagedFile();

  [[nodiscard]] bool empty() const { return path_.empty(); }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  void put_at(const std::filesystem::path& target);

 private:
  std::filesystem::path path_;
};

struct FileChange {
  /// The file is home / name. Its old contents are kept under that name in a hidden folder of home.
  std::filesystem::path home;
  std::filesystem::path name;
  std::filesystem::path marker;
  StagedFile contents;
  bool keeps_old = false;

  [[nodiscard]] std::filesystem::path target() const { return home / name; }
};

/// Locks some outputs against other writers for its lifetime.
class Replacement {
 public:
  /// Waits for each of these lock files, and makes any folders that they need.
  explicit Replacement(std::vector<std::filesystem::path> locks);
  Replacement(const Replacement&) = delete;
  ~Replacement();

  /// False on a file system without locks.
  [[nodiscard]] bool is_exclusive() const;

  /// Old files go in this order, and new ones arrive in the reverse. So list first the file without
  /// which the rest cannot be read. After a failure the old files are back in place, or else the
  /// markers remain. Returns the hidden folders that keep old files.
  std::vector<std::filesystem::path> commit(std::vector<FileChange>& changes);
  /// Changes nothing that is there: the new files go to hidden folders, which it returns.
  std::vector<std::filesystem::path> divert(std::vector<FileChange>& changes);

 private:
  void make_folders(const std::filesystem::path& folder);
  void release() noexcept;

  std::list<FileLock> locks_;
  /// Parents first. Those that end up empty are removed again.
  std::vector<std::filesystem::path> made_folders_;
};

}  // namespace linf
