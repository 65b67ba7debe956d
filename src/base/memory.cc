#include "base/memory.h"

#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <new>

#include "base/page_heap.h"
#include "base/parallel.h"
#include "linf/error.h"

namespace linf {
namespace {

double memory_limit() {
  double limit =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit cap{};
    if (getrlimit(resource, &cap) == 0) limit = std::min(limit, static_cast<double>(cap.rlim_cur));
  }
  // A container's limit. The file says "max" if there is none.
  if (unsigned long long bytes = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> bytes) {
    limit = std::min(limit, static_cast<double>(bytes));
  }
  return limit;
}

constexpr std::align_val_t kCacheLine{64};

/// The address sanitizer only guards the arrays that come from operator new.
bool suits_page_heap([[maybe_unused]] std::size_t bytes) {
#ifdef __SANITIZE_ADDRESS__
  return false;
#else
  return bytes >= std::size_t{16} << 10;
#endif
}

/// Never destroyed, since a solve may outlast the start of the process's exit.
PageHeap& page_heap() {
  static auto* const heap = new PageHeap;
  return *heap;
}

}  // namespace

void* allocate_zeroed(std::size_t bytes) {
  constexpr std::size_t kBytesPerPiece = std::size_t{32} << 10;
  PageHeap::Block block;
  if (suits_page_heap(bytes)) block = page_heap().take(bytes);
  if (block.memory == nullptr)
    block = {static_cast<char*>(::operator new(bytes, kCacheLine)), bytes};
  parallel_ranges(block.used_before, kBytesPerPiece, [&](std::size_t begin, std::size_t end) {
    std::memset(block.memory + begin, 0, end - begin);
  });
  return block.memory;
}

void release_zeroed(void* memory, std::size_t bytes) noexcept {
  if (suits_page_heap(bytes) && page_heap().give_back(memory)) return;
  ::operator delete(memory, kCacheLine);
}

void require_memory(double bytes, std::string_view purpose) {
  constexpr double kMegabyte = 1e6;
  if (bytes < 16 * kMegabyte) return;
  if (const double limit = memory_limit(); bytes > limit) {
    throw Error(
        fmt::format("not enough memory: {} needs about {:.0f} MB, and the limit is {:.0f} MB",
                    purpose, bytes / kMegabyte, limit / kMegabyte));
  }
}

}  // namespace linf
