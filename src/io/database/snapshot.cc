// The locks are those of sqlite.org/lockingv3.html and sqlite.org/walformat.html.
//
// A shared lock on the database keeps out a writer with a rollback journal, and keeps the log and
// its index from being deleted. A writer with a log goes on, but two locks on the index keep it
// from copying the log into the database and from starting the log again. The database then stands
// still and the log only grows, so its last whole commit is a snapshot.
//
// Two gaps remain, which is_intact sees: a database that nobody has open has no index to lock, and
// a writer may already have decided to start the log again.
#include "io/database/snapshot.h"

#include <fmt/format.h>
#include <sqlite3.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include "base/os/file_system.h"
#include "io/message.h"

namespace linf::io {
namespace {

constexpr ByteRange kPendingLock{0x40000000, 1};
constexpr ByteRange kReservedLock{0x40000001, 1};
constexpr ByteRange kSharedLock{0x40000002, 510};
/// In the index: a checkpoint needs the first reader's slot, and a new start needs the other four.
constexpr ByteRange kCheckpointLock{123, 1};
constexpr ByteRange kRestartLock{127, 1};
/// It holds numbers that change whenever the log starts again.
constexpr std::size_t kLogHeaderBytes = 32;

/// A commit takes moments, but a large transaction may keep its lock for hours.
constexpr std::chrono::seconds kWaitForCommit{2};
/// A checkpoint only copies the log into the database, so it ends soon.
constexpr std::chrono::seconds kWaitForCheckpoint{60};

template <typename Attempt>
void wait_for_lock(const std::filesystem::path& path, std::chrono::seconds patience,
                   const Attempt& attempt) {
  const auto end = std::chrono::steady_clock::now() + patience;
  while (!attempt()) {
    if (std::chrono::steady_clock::now() > end) {
      fail(path,
           "the database is locked by a writer, in another program or in this one. Read it when "
           "that has committed");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

struct OpenCopy : sqlite3_file {
  PrivateCopy* copy;
};

/// No exception may pass through SQLite.
template <typename Work>
int on_copy(sqlite3_file* file, const Work& work) noexcept {
  try {
    return work(*static_cast<OpenCopy*>(file)->copy) ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
  } catch (const std::bad_alloc&) {
    return SQLITE_IOERR_NOMEM;
  } catch (const std::exception&) {
    return SQLITE_IOERR_READ;
  }
}

/// Version 1 has no shared memory, so SQLite makes an index of the log for itself.
constexpr sqlite3_io_methods kCopyMethods{
    .iVersion = 1,
    .xClose = [](sqlite3_file*) { return SQLITE_OK; },
    .xRead =
        [](sqlite3_file* file, void* bytes, int count, sqlite3_int64 offset) {
          return on_copy(file, [&](const PrivateCopy& copy) {
            return copy.read(offset, std::span(static_cast<char*>(bytes), count));
          });
        },
    .xWrite =
        [](sqlite3_file* file, const void* bytes, int count, sqlite3_int64 offset) {
          return on_copy(file, [&](PrivateCopy& copy) {
            copy.write(offset, std::span(static_cast<const char*>(bytes), count));
            return true;
          });
        },
    .xTruncate =
        [](sqlite3_file* file, sqlite3_int64 size) {
          static_cast<OpenCopy*>(file)->copy->truncate(size);
          return SQLITE_OK;
        },
    .xSync = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xFileSize =
        [](sqlite3_file* file, sqlite3_int64* size) {
          *size = static_cast<OpenCopy*>(file)->copy->size();
          return SQLITE_OK;
        },
    .xLock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xUnlock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xCheckReservedLock =
        [](sqlite3_file*, int* is_reserved) {
          *is_reserved = 0;
          return SQLITE_OK;
        },
    .xFileControl = [](sqlite3_file*, int, void*) { return SQLITE_NOTFOUND; },
    .xSectorSize = [](sqlite3_file*) { return 0; },
    .xDeviceCharacteristics = [](sqlite3_file*) { return 0; }};

PrivateCopy* copy_named(sqlite3_vfs* system, const char* name) {
  return name != nullptr ? static_cast<Snapshot*>(system->pAppData)->find(name) : nullptr;
}

/// Other files, such as the temporary ones of a sort, are left to the system's own.
sqlite3_vfs file_system_of(Snapshot& snapshot) {
  const sqlite3_vfs* const usual = sqlite3_vfs_find(nullptr);
  if (usual == nullptr) throw std::bad_alloc();  // SQLite could not start.
  sqlite3_vfs own = *usual;
  own.szOsFile = std::max<int>(own.szOsFile, sizeof(OpenCopy));
  own.zName = snapshot.file_system();
  own.pAppData = &snapshot;
  own.xOpen = [](sqlite3_vfs* system, const char* name, sqlite3_file* file, int flags, int* given) {
    PrivateCopy* const copy = copy_named(system, name);
    sqlite3_vfs* const other = sqlite3_vfs_find(nullptr);
    if (copy == nullptr) return other->xOpen(other, name, file, flags, given);
    new (file) OpenCopy{{&kCopyMethods}, copy};
    if (given != nullptr) *given = flags;
    return SQLITE_OK;
  };
  own.xAccess = [](sqlite3_vfs* system, const char* name, int flags, int* exists) {
    const PrivateCopy* const copy = copy_named(system, name);
    sqlite3_vfs* const other = sqlite3_vfs_find(nullptr);
    if (copy == nullptr) return other->xAccess(other, name, flags, exists);
    *exists = copy->size() > 0 ? 1 : 0;
    return SQLITE_OK;
  };
  own.xDelete = [](sqlite3_vfs* system, const char* name, int /*sync*/) {
    if (PrivateCopy* const copy = copy_named(system, name)) copy->truncate(0);
    return SQLITE_OK;
  };
  own.xFullPathname = [](sqlite3_vfs*, const char* name, int room, char* full) {
    sqlite3_snprintf(room, full, "%s", name);
    return SQLITE_OK;
  };
  return own;
}

/// Empty if there is no such file.
void open_if_present(const std::string& path, std::optional<SharedFile>& file) {
  try {
    if (file_kind(path) == FileKind::file) file.emplace(path);
  } catch (const std::system_error& error) {
    if (error.code() != std::errc::no_such_file_or_directory)
      fail(path, "cannot be read: " + error.code().message());
  }
}

}  // namespace

PrivateCopy::PrivateCopy(const SharedFile& file)
    : file_(&file), size_(file.size()), size_on_disk_(size_) {}

bool PrivateCopy::read(std::int64_t offset, std::span<char> bytes) const {
  const std::int64_t end = offset + std::ssize(bytes);
  const auto stored = std::clamp<std::int64_t>(size_on_disk_ - offset, 0, std::ssize(bytes));
  const std::size_t found = stored > 0 ? file_->read_at(offset, bytes.first(stored)) : 0;
  std::ranges::fill(bytes.subspan(found), 0);
  for (auto at = blocks_.upper_bound(offset - kBlockBytes); at != blocks_.end() && at->first < end;
       ++at) {
    const auto& [start, block] = *at;
    const std::int64_t from = std::max(start, offset);
    std::copy_n(&block[from - start], std::min(start + kBlockBytes, end) - from,
                &bytes[from - offset]);
  }
  return end <= size_ && std::cmp_equal(found, stored);
}

void PrivateCopy::write(std::int64_t offset, std::span<const char> bytes) {
  const std::int64_t end = offset + std::ssize(bytes);
  for (std::int64_t start = offset - offset % kBlockBytes; start < end; start += kBlockBytes) {
    std::array<char, kBlockBytes> block{};
    const std::int64_t from = std::max(start, offset);
    const std::int64_t count = std::min(start + kBlockBytes, end) - from;
    if (count < kBlockBytes) read(start, block);
    std::copy_n(&bytes[from - offset], count, &block[from - start]);
    blocks_[start] = block;
  }
  size_ = std::max(size_, end);
}

void PrivateCopy::truncate(std::int64_t size) {
  size_ = size;
  size_on_disk_ = std::min(size_on_disk_, size);
  blocks_.erase(blocks_.lower_bound(size), blocks_.end());
}

Snapshot::Snapshot(const std::filesystem::path& path)
    : target_(link_target(path).string()),
      database_(target_),
      name_(fmt::format("linf-{}", fmt::ptr(this))) {
  wait_for_lock(path, kWaitForCommit, [&] {
    // A writer that waits for the readers to leave holds the pending lock, and goes first.
    const bool is_held = database_.try_lock(kPendingLock) && database_.try_lock(kSharedLock);
    database_.unlock(kPendingLock);
    return is_held;
  });
  open_if_present(target_ + "-shm", log_index_);
  if (log_index_) {
    wait_for_lock(path, kWaitForCheckpoint, [&] {
      return log_index_->try_lock(kCheckpointLock) && log_index_->try_lock(kRestartLock) &&
             database_.try_lock(kSharedLock);  // Its changes count from now.
    });
  }
  open_if_present(target_ + "-wal", log_);
  log_header_ = log_header();
  open_if_present(target_ + "-journal", journal_);
  // A running writer's journal has nothing to undo: our lock keeps its changes out of the file.
  if (journal_ && database_.is_locked(kReservedLock)) journal_.reset();

  const std::string name = kFileName;
  copies_ = {{name, PrivateCopy(database_)},
             {name + "-wal", log_ && !log_header_.empty() ? PrivateCopy(*log_) : PrivateCopy()},
             {name + "-journal", journal_ ? PrivateCopy(*journal_) : PrivateCopy()}};
  file_system_ = std::make_unique<sqlite3_vfs>(file_system_of(*this));
  sqlite3_vfs_register(file_system_.get(), 0);
}

Snapshot::~Snapshot() { sqlite3_vfs_unregister(file_system_.get()); }

bool Snapshot::is_intact() const {
  return !database_.has_changed() &&
         (log_index_ || file_kind(target_ + "-shm") != FileKind::file) &&
         (log_header_.empty() || log_header() == log_header_);
}

PrivateCopy* Snapshot::find(std::string_view name) {
  const auto found = copies_.find(name);
  return found != copies_.end() ? &found->second : nullptr;
}

std::string Snapshot::log_header() const {
  std::string header(kLogHeaderBytes, '\0');
  return log_ && log_->read_at(0, header) == header.size() ? header : "";
}

}  // namespace linf::io
