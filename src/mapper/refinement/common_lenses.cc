#include "mapper/refinement/common_lenses.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "base/indices.h"

namespace linf {
namespace {

/// The logarithm of a ratio. One lens, estimated from each image alone, varies by less than this.
constexpr double kCloseFocalLengths = 0.1;

/// The placed lenses that one image each has, grouped by what was given for them. A guessed focal
/// length is no part of that.
std::vector<std::vector<int>> alike_lenses(const PackedModel& packed) {
  std::vector<int> users(packed.given_lenses.size());
  for (const int lens : packed.lens_of_image) ++users[lens];
  std::map<std::tuple<std::string, int, int, decltype(Lens::terms)>, std::vector<int>> alike;
  for (const BundleCamera& camera : packed.bundle.cameras) {
    if (users[camera.lens] > 1) continue;
    const Intrinsics& given = packed.given_lenses[camera.lens];
    const Lens known = with_focal_factor(lens_of(given), given.has_focal_prior ? 1 : 0);
    alike[{given.model, given.width, given.height, known.terms}].push_back(camera.lens);
  }
  std::vector<std::vector<int>> groups;
  groups.reserve(alike.size());
  for (auto& [description, lenses] : alike) groups.push_back(std::move(lenses));
  return groups;
}

}  // namespace

std::vector<int> propose_joined_lenses(const PackedModel& packed, const AdjustmentPlan& plan) {
  std::vector<int> leaders = first_indices(packed.given_lenses.size());
  const auto focal = [&](int lens) { return focal_of(packed.bundle.lenses[lens].lens); };
  for (std::vector<int>& lenses : alike_lenses(packed)) {
    std::erase_if(lenses, [&](int lens) { return plan.lens_terms[lens].empty(); });
    if (lenses.empty()) continue;
    std::ranges::stable_sort(lenses, {}, focal);
    const int leader = lenses[lenses.size() / 2];
    const auto is_close = [&](int lens) {
      return std::abs(std::log(focal(lens) / focal(leader))) < kCloseFocalLengths;
    };
    // Among many different lenses, some are close by chance.
    if (4 * std::ranges::count_if(lenses, is_close) < 3 * std::ssize(lenses)) continue;
    for (const int lens : lenses) leaders[lens] = is_close(lens) ? leader : lens;
  }
  return leaders;
}

std::vector<int> find_joined_lenses(const PackedModel& packed) {
  std::vector<int> leaders = first_indices(packed.given_lenses.size());
  for (const std::vector<int>& lenses : alike_lenses(packed)) {
    std::map<decltype(Lens::terms), int> first_with;
    for (const int index : lenses) {
      const Lens& lens = packed.bundle.lenses[index].lens;
      const Intrinsics& given = packed.given_lenses[index];
      if (given.has_focal_prior && lens == lens_of(given)) continue;  // It was never adjusted.
      leaders[index] = first_with.emplace(lens.terms, index).first->second;
    }
  }
  return leaders;
}

void use_joined_lenses(PackedModel& packed) {
  for (BundleCamera& camera : packed.bundle.cameras)
    camera.lens = packed.joined_lenses[camera.lens];
}

void use_own_lenses(PackedModel& packed) {
  Bundle& bundle = packed.bundle;
  for (std::size_t i = 0; i < packed.images.size(); ++i) {
    const int own = packed.lens_of_image[packed.images[i]];
    bundle.lenses[own] = bundle.lenses[std::exchange(bundle.cameras[i].lens, own)];
  }
}

}  // namespace linf
