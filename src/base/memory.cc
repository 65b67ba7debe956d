#include "base/memory.h"

#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <memory>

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

}  // namespace

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr) {
    madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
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
