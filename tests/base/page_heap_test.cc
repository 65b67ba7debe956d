#include "base/os/page_heap.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <new>
#include <random>
#include <span>
#include <vector>

#include "base/parallel.h"

namespace linf {
namespace {

constexpr std::size_t kMegabyte = std::size_t{1} << 20;

bool holds_only(std::span<const char> bytes, char value) {
  return bytes.empty() ||
         (bytes[0] == value && std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0);
}

TEST(PageHeap, OpensARegionOnlyForALargeBlockAndClosesItWhenEmpty) {
  PageHeap heap;
  EXPECT_EQ(heap.take(1000).memory, nullptr);
  const PageHeap::Block large = heap.take(kMegabyte);
  const PageHeap::Block small = heap.take(1000);
  EXPECT_TRUE(heap.give_back(large.memory));
  EXPECT_GT(heap.mapped_bytes(), 0U);
  EXPECT_TRUE(heap.give_back(small.memory));
  EXPECT_EQ(heap.mapped_bytes(), 0U);
}

TEST(PageHeap, JoinsFreedNeighboursAndSaysWhatWasUsed) {
  PageHeap heap;
  const PageHeap::Block keeper = heap.take(kMegabyte);
  const PageHeap::Block first = heap.take(kMegabyte);
  const PageHeap::Block second = heap.take(kMegabyte);
  EXPECT_EQ(second.used_before, 0U);
  EXPECT_TRUE(heap.give_back(first.memory) && heap.give_back(second.memory));
  const PageHeap::Block joined = heap.take(3 * kMegabyte);
  EXPECT_EQ(joined.memory, first.memory);
  EXPECT_GE(joined.used_before, 2 * kMegabyte);
  EXPECT_LT(joined.used_before, 3 * kMegabyte);
  EXPECT_TRUE(heap.give_back(joined.memory) && heap.give_back(keeper.memory));
}

TEST(PageHeap, KnowsForeignMemoryAndRefusesTheImpossible) {
  PageHeap heap;
  const PageHeap::Block own = heap.take(kMegabyte);
  std::vector<char> foreign(100);
  char on_stack = 0;
  EXPECT_FALSE(heap.give_back(foreign.data()));
  EXPECT_FALSE(heap.give_back(&on_stack));
  EXPECT_THROW((void)heap.take(std::size_t{1} << 60), std::bad_alloc);
  EXPECT_TRUE(heap.give_back(own.memory));
}

TEST(PageHeap, BlocksNeverOverlapOnAnyThread) {
  PageHeap heap;
  parallel_for(4, [&](std::size_t seed) {
    std::mt19937 random(static_cast<unsigned>(seed));
    std::vector<std::span<char>> held(12);
    const auto mark = [&](std::size_t i) { return static_cast<char>(1 + 12 * seed + i); };
    const auto release = [&](std::size_t i) {
      if (held[i].empty()) return;
      EXPECT_TRUE(holds_only(held[i], mark(i)));
      EXPECT_TRUE(heap.give_back(held[i].data()));
    };
    for (int turn = 0; turn < 60; ++turn) {
      const std::size_t i = random() % held.size();
      release(i);
      const std::size_t bytes = kMegabyte / 4 + random() % (2 * kMegabyte);
      const PageHeap::Block block = heap.take(bytes);
      held[i] = {block.memory, bytes};
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(block.memory) % 64, 0U);
      EXPECT_TRUE(holds_only(held[i].subspan(std::min(bytes, block.used_before)), 0));
      std::memset(block.memory, mark(i), bytes);
    }
    for (std::size_t i = 0; i < held.size(); ++i) release(i);
  });
  EXPECT_EQ(heap.mapped_bytes(), 0U);
}

}  // namespace
}  // namespace linf
