#include <algorithm>
#include <map>

#include "refine/bundle_system.h"

namespace linf {
namespace {

void find_lens_owners(const Bundle& bundle, BundleLayout& layout) {
  std::vector<int> users(bundle.lenses.size());
  for (const BundleCamera& camera : bundle.cameras) users[camera.lens] += camera.frame < 0 ? 1 : 2;
  for (std::size_t i = 0; i < bundle.cameras.size(); ++i) {
    const int lens = bundle.cameras[i].lens;
    layout.cameras[i].owns_lens = users[lens] == 1 && !layout.lens_terms[lens].empty();
  }
}

/// The held cameras that have no unknowns share one hub, so that they do not enlarge the factor.
void assign_hubs(const Bundle& bundle, const AdjustmentPlan& plan, BundleLayout& layout) {
  constexpr int kHeldFrame = -2;
  std::vector<int> frames;
  for (const BundleCamera& camera : bundle.cameras) frames.push_back(camera.frame);
  for (const int camera : plan.held_cameras) {
    if (frames[camera] < 0 && !layout.cameras[camera].owns_lens) frames[camera] = kHeldFrame;
  }
  std::map<int, int> hub_of_frame;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const auto next = static_cast<int>(layout.hubs);
    const int hub = frames[i] == -1 ? next : hub_of_frame.emplace(frames[i], next).first->second;
    layout.cameras[i].hub = hub;
    layout.hubs += hub == next ? 1 : 0;
  }
  std::vector<bool> is_held(layout.hubs);
  for (const int camera : plan.held_cameras) is_held[layout.cameras[camera].hub] = true;
  std::vector<bool> is_steady = is_held;
  for (const int camera : plan.held_rotations) is_steady[layout.cameras[camera].hub] = true;
  for (BundleLayout::Columns& columns : layout.cameras) {
    columns.turns = plan.moves_rotations && !is_steady[columns.hub] ? 1 : 0;
    columns.shifts = plan.moves_centres && !is_held[columns.hub] ? 1 : 0;
  }
}

void assign_shared_columns(const Bundle& bundle, const AdjustmentPlan& plan, BundleLayout& layout) {
  std::size_t most_shared = 0;
  for (std::size_t i = 0; i < bundle.cameras.size(); ++i) {
    const BundleCamera& camera = bundle.cameras[i];
    BundleLayout::Columns& columns = layout.cameras[i];
    const auto share = [&](int& first, std::size_t count) {
      if (first < 0)
        first =
            static_cast<int>(std::exchange(layout.shared_columns, layout.shared_columns + count));
      for (std::size_t j = 0; j < count; ++j) columns.shared.push_back(first + static_cast<int>(j));
    };
    const std::size_t terms = layout.lens_terms[camera.lens].size();
    if (columns.owns_lens) {
      layout.hub_columns = std::max(layout.hub_columns, 6 + (terms + 2) / 3 * 3);
    } else {
      share(layout.column_of_lens[camera.lens], terms);
    }
    columns.has_free_mount = std::ranges::count(plan.free_mounts, camera.mount) > 0;
    if (columns.has_free_mount) share(layout.column_of_mount[camera.mount], 6);
    most_shared = std::max(most_shared, columns.shared.size());
  }
  layout.row_length = (layout.hub_columns + most_shared + 4) / 4 * 4;
}

void list_border_columns(const Bundle& bundle, BundleLayout& layout) {
  std::vector<int> last_point(layout.shared_columns, -1);
  layout.border_starts.push_back(0);
  for (int point = 0; point < std::ssize(bundle.points); ++point) {
    for (int k = layout.track_starts[point]; k < layout.track_starts[point + 1]; ++k) {
      for (const int column : layout.cameras[bundle.measurements[k].camera].shared) {
        if (std::exchange(last_point[column], point) != point)
          layout.border_columns.push_back(column);
      }
    }
    layout.border_columns.push_back(static_cast<int>(layout.shared_columns));
    layout.border_starts.push_back(static_cast<int>(layout.border_columns.size()));
  }
}

}  // namespace

std::vector<FreeTerm> free_terms(const BundleLens& of, LensFreedom freedom) {
  std::vector<FreeTerm> terms;
  for (const Term term : of.terms) {
    const bool is_focal = term == Term::f || term == Term::fx || term == Term::fy;
    const bool is_central = term == Term::cx || term == Term::cy;
    if (is_focal     ? !freedom.focal_length
        : is_central ? !freedom.principal_point
                     : !freedom.distortion)
      continue;
    FreeTerm& free = terms.emplace_back(FreeTerm{term == Term::fx ? Term::f : term});
    free.mean = free.value_in(of.lens);
  }
  return terms;
}

BundleLayout::BundleLayout(const Bundle& bundle, const AdjustmentPlan& plan)
    : cameras(bundle.cameras.size()),
      lens_terms(bundle.lenses.size()),
      column_of_lens(bundle.lenses.size(), -1),
      column_of_mount(bundle.mounts.size(), -1),
      track_starts(bundle.track_starts()) {
  for (std::size_t lens = 0; lens < plan.lens_terms.size(); ++lens) {
    for (const FreeTerm& free : plan.lens_terms[lens]) lens_terms[lens].push_back(free.term);
  }
  find_lens_owners(bundle, *this);
  assign_hubs(bundle, plan, *this);
  assign_shared_columns(bundle, plan, *this);
  list_border_columns(bundle, *this);
}

}  // namespace linf
