#include "problems/network/network.h"

#include <gtest/gtest.h>

#include <vector>

namespace linf {
namespace {

TEST(Network, OnlyCyclesAndThePathsBetweenThemBearLoad) {
  BipartiteGraph graph{5, 7};
  // A square, a path from it to a doubled edge, and two tails.
  const std::vector<std::array<int, 2>> ends{{0, 0}, {1, 0}, {0, 1}, {1, 1}, {1, 2}, {2, 2}, {2, 3},
                                             {2, 3}, {0, 4}, {3, 4}, {3, 5}, {4, 1}, {4, 6}};
  for (const auto& [hub, leaf] : ends) graph.edges.push_back({hub, leaf, {}});
  const Network network(graph, Norm::l2, 100);

  EXPECT_EQ(network.without_dangling(std::vector{12, 9, 7, 6, 5, 4, 8, 3, 2, 1, 0, 10, 11}),
            (std::vector{7, 6, 5, 4, 3, 2, 1, 0}));
  EXPECT_EQ(network.without_dangling(std::vector{0, 1, 2, 3, 4, 5, 6}), (std::vector{0, 1, 2, 3}));
  EXPECT_TRUE(network.without_dangling(std::vector{0, 1, 2, 4, 5, 8}).empty());
}

}  // namespace
}  // namespace linf
