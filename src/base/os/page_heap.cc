#include "base/os/page_heap.h"

#include <algorithm>
#include <iterator>
#include <new>

#include "base/os/system.h"

namespace linf {
namespace {

constexpr std::size_t kCacheLine = 64;
/// Clearing a huge page takes as long as faulting in this much in small ones.
constexpr std::size_t kWorthARegion = kHugePage / 8;
/// Regions double in size between these limits. Only the pages that are touched cost memory.
constexpr std::size_t kSmallRegion = 8 * kHugePage;
constexpr std::size_t kLargeRegion = 128 * kHugePage;

std::size_t round_up(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

}  // namespace

PageHeap::Block PageHeap::Region::take(char* start, std::size_t bytes) {
  std::size_t offset = 0;
  for (const auto& [begin, end] : blocks) {
    if (begin - offset >= bytes) break;
    offset = end;
  }
  if (size - offset < bytes) return {};
  blocks.emplace(offset, offset + bytes);
  const std::size_t used_before = std::min(bytes, untouched - offset);
  untouched = std::max(untouched, offset + bytes);
  return {start + offset, used_before};
}

PageHeap::Block PageHeap::take(std::size_t bytes) {
  // An odd number of lines keeps arrays of one size out of each other's cache sets.
  bytes = round_up(bytes, kCacheLine) | kCacheLine;
  const std::scoped_lock lock(mutex_);
  for (auto& [start, region] : regions_) {
    if (const Block block = region.take(start, bytes); block.memory != nullptr) return block;
  }
  if (bytes < kWorthARegion) return {};
  const std::size_t ample = std::clamp(mapped_bytes_, kSmallRegion, kLargeRegion);
  for (const std::size_t wanted : {std::max(bytes, ample), bytes}) {
    const std::size_t size = round_up(wanted, kHugePage);
    char* const start = map_huge_pages(size);
    if (start == nullptr) continue;
    mapped_bytes_ += size;
    return regions_.emplace(start, Region{size}).first->second.take(start, bytes);
  }
  throw std::bad_alloc();
}

bool PageHeap::give_back(void* memory) noexcept {
  char* const block = static_cast<char*>(memory);
  const std::scoped_lock lock(mutex_);
  const auto next = regions_.upper_bound(block);
  if (next == regions_.begin()) return false;
  auto& [start, region] = *std::prev(next);
  if (!std::less()(block, start + region.size)) return false;
  region.blocks.erase(block - start);
  if (region.blocks.empty()) {
    unmap_pages(start, region.size);
    mapped_bytes_ -= region.size;
    regions_.erase(std::prev(next));
  }
  return true;
}

std::size_t PageHeap::mapped_bytes() const {
  const std::scoped_lock lock(mutex_);
  return mapped_bytes_;
}

}  // namespace linf
