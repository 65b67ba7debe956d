#include "base/memory.h"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <memory>
#include <new>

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

constexpr std::size_t kHugePage = std::size_t{2} << 20;
constexpr std::align_val_t kCacheLine{64};

bool is_mapped(std::size_t bytes) { return bytes >= kHugePage / 2; }

std::size_t whole_pages(std::size_t bytes) {
  return (bytes + kHugePage - 1) / kHugePage * kHugePage;
}

/// Fresh pages are zeroed by the system, on the thread that first touches each.
void* map_huge_pages(std::size_t bytes) {
  std::size_t room = bytes + kHugePage;
  void* const mapped =
      mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr)
  void* aligned = mapped;
  std::align(kHugePage, bytes, aligned, room);
  if (aligned != mapped) munmap(mapped, bytes + kHugePage - room);
  munmap(static_cast<char*>(aligned) + bytes, room - bytes);
#ifdef MADV_HUGEPAGE
  madvise(aligned, bytes, MADV_HUGEPAGE);
#endif
  return aligned;
}

}  // namespace

void* allocate_zeroed(std::size_t bytes) {
  constexpr std::size_t kBytesPerPiece = std::size_t{32} << 10;
  if (is_mapped(bytes)) return map_huge_pages(whole_pages(bytes));
  auto* memory = static_cast<char*>(::operator new(bytes, kCacheLine));
  parallel_ranges(bytes, kBytesPerPiece, [&](std::size_t begin, std::size_t end) {
    std::memset(memory + begin, 0, end - begin);
  });
  return memory;
}

void release_zeroed(void* memory, std::size_t bytes) noexcept {
  if (is_mapped(bytes)) {
    munmap(memory, whole_pages(bytes));
  } else {
    ::operator delete(memory, kCacheLine);
  }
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
