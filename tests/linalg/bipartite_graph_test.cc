#include "linalg/bipartite_graph.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <vector>

namespace linf {
namespace {

TEST(Groups, AscendingKeysAreGroupedLikeAnyOthers) {
  constexpr std::size_t kGroups = 20000;
  std::vector<int> ascending(25000);
  // Groups are empty at the start, at the end and in between.
  for (int i = 0; i < 25000; ++i) ascending[i] = 3 + i / 3 * 2;
  std::vector<int> one_descent = ascending;
  one_descent[8192] = 0;  // Where one thread's piece meets the next.
  for (const std::vector<int>& keys : {ascending, one_descent, std::vector<int>()}) {
    const Groups expected(kGroups, keys.size(), [&](std::size_t i) { return keys[i]; });
    const Groups groups(kGroups, keys);
    EXPECT_TRUE(std::ranges::equal(groups.offsets(), expected.offsets()));
    EXPECT_TRUE(std::ranges::equal(groups.items(), expected.items()));
  }
}

}  // namespace
}  // namespace linf
