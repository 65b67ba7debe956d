// An image usually has more matches with the next one taken than with most others. So the test is
// the share of the other images that the next by name beats. Its mean is at most a half if the
// names are in no order.
#include "mapper/structure/capture_order.h"

#include <algorithm>

#include "base/natural_order.h"

namespace linf {

std::vector<int> capture_order(const Database& database, const Pairs& pairs,
                               std::span<const int> images) {
  // Walks round look-alikes give over 0.9.
  constexpr double kLeastBeatenShare = 0.75;
  // Fewer are too often in order by chance.
  constexpr std::size_t kLeastOrderedImages = 6;
  if (images.size() < kLeastOrderedImages) return {};
  std::vector<int> order(images.begin(), images.end());
  std::ranges::stable_sort(order, NaturalOrder(), [&](int image) -> const std::string& {
    return database.images[image].name;
  });
  std::vector<int> next(database.images.size(), -1);
  for (std::size_t i = 0; i + 1 < order.size(); ++i) next[order[i]] = order[i + 1];
  const auto for_each_end = [&](const auto& visit) {
    for (const ImagePair* pair : pairs) {
      visit(pair->first, pair->second, pair->matches.size());
      visit(pair->second, pair->first, pair->matches.size());
    }
  };
  std::vector<std::size_t> with_next(next.size());
  for_each_end([&](int image, int other, std::size_t matches) {
    if (next[image] == other) with_next[image] = matches;
  });
  const auto others = static_cast<double>(order.size() - 2);
  double beaten = others * static_cast<double>(std::ranges::count_if(
                               with_next, [](std::size_t matches) { return matches > 0; }));
  for_each_end([&](int image, int /*other*/, std::size_t matches) {
    if (with_next[image] > 0 && matches > with_next[image]) --beaten;
  });
  if (beaten < kLeastBeatenShare * others * (others + 1)) order.clear();
  return order;
}

}  // namespace linf
