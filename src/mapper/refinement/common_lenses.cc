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

}  // namespace

CommonLenses::CommonLenses(std::size_t lenses) : leaders_(first_indices(lenses)) {}

CommonLenses::CommonLenses(const Database& database, const Draft& draft, const AdjustmentPlan& plan)
    : CommonLenses(database.intrinsics.size()) {
  std::vector<int> users(leaders_.size());
  for (const DatabaseImage& image : database.images) ++users[image.intrinsics];
  std::map<std::tuple<std::string, int, int, std::vector<double>, bool>, std::vector<int>> alike;
  for (const BundleCamera& camera : draft.bundle.cameras) {
    if (users[camera.lens] > 1 || plan.lens_terms[camera.lens].empty()) continue;
    const Intrinsics& given = database.intrinsics[camera.lens];
    alike[{given.model, given.width, given.height, given.parameters, given.has_focal_prior}]
        .push_back(camera.lens);
  }
  const auto focal = [&](int lens) { return focal_of(draft.bundle.lenses[lens].lens); };
  for (auto& [description, lenses] : alike) {
    std::ranges::stable_sort(lenses, {}, focal);
    const int leader = lenses[lenses.size() / 2];
    const auto is_close = [&](int lens) {
      return std::abs(std::log(focal(lens) / focal(leader))) < kCloseFocalLengths;
    };
    // Among many different lenses, some are close by chance.
    if (4 * std::ranges::count_if(lenses, is_close) < 3 * std::ssize(lenses)) continue;
    for (const int lens : lenses) leaders_[lens] = is_close(lens) ? leader : lens;
  }
}

std::size_t CommonLenses::followers() const {
  return std::ranges::count_if(first_indices(leaders_.size()),
                               [&](int lens) { return leaders_[lens] != lens; });
}

void CommonLenses::join(Draft& draft) const {
  for (BundleCamera& camera : draft.bundle.cameras) camera.lens = leaders_[camera.lens];
}

void CommonLenses::part(const Database& database, Draft& draft) {
  Bundle& bundle = draft.bundle;
  for (std::size_t i = 0; i < draft.images.size(); ++i) {
    const int own = database.images[draft.images[i]].intrinsics;
    bundle.lenses[own] = bundle.lenses[std::exchange(bundle.cameras[i].lens, own)];
  }
}

}  // namespace linf
