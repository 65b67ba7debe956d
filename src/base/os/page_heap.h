// A heap in huge pages, for the arrays of a solve.
//
// Each round of a solve frees some dozens of arrays and takes slightly larger ones. Taken from the
// system each time, they would cause new page faults, and the smaller ones would crowd the TLB.
#pragma once

#include <cstddef>
#include <map>
#include <mutex>

namespace linf {

/// First fit, in regions that go back to the system as soon as they are empty. Thread-safe.
class PageHeap {
 public:
  struct Block {
    char* memory = nullptr;
    /// How many of the first bytes may have been used before. The rest are zero.
    std::size_t used_before = 0;
  };

  /// The block starts on a cache line. It is null if no region has room and the request is too
  /// small to be worth a new one. Throws std::bad_alloc.
  [[nodiscard]] Block take(std::size_t bytes);

  /// Returns false if the memory is not from this heap.
  [[nodiscard]] bool give_back(void* memory) noexcept;

  [[nodiscard]] std::size_t mapped_bytes() const;

 private:
  struct Region {
    std::size_t size = 0;
    std::size_t untouched = 0;                  ///< The offset from which nothing was ever taken.
    std::map<std::size_t, std::size_t> blocks;  ///< The offset of each, and its end.

    [[nodiscard]] Block take(char* start, std::size_t bytes);
  };

  mutable std::mutex mutex_;
  std::map<char*, Region> regions_;
  std::size_t mapped_bytes_ = 0;
};

}  // namespace linf
