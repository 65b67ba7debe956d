#include "refine/gauss_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/parallel.h"
#include "base/quantile.h"

namespace linf {
namespace {

constexpr std::size_t kPacksPerPiece = 512;
/// What a step pays for doubling a depth, in squared errors.
constexpr double kDepthDamping = 0.5;
/// Of the Newton matrix: the least that rounding needs, and what is tried if that fails.
constexpr double kLightRegularisation = 1e-14;
constexpr double kHeavyRegularisation = 1e-8;
/// The stiffness of a constraint that is held, over that of a typical ratio. It must outweigh a
/// camera with thousands of observations.
constexpr double kHeldStiffness = 1e8;

/// One ratio's error, and the inverse of its depth: zero for padding and behind the camera.
struct PackedResidual {
  PackedResidual(const Pack<3>& y, std::size_t lane)
      : inverse_depth(y[2][lane] > 0 ? 1 / y[2][lane] : 0),
        u(y[0][lane] * inverse_depth),
        v(y[1][lane] * inverse_depth) {}

  [[nodiscard]] double square() const { return u * u + v * v; }

  double inverse_depth;
  double u;
  double v;
};

/// Calls body(pack, lane, result) on every ratio's slot, with one result for each piece of work.
template <typename Result, typename Body>
std::vector<Result> for_each_ratio(const BlockLayout& layout, const Body& body) {
  const auto visit = [&](std::size_t begin, std::size_t end) {
    Result result{};
    for (std::size_t pack = begin; pack < end; ++pack) {
      for (std::size_t lane = 0; lane < kPackSize; ++lane) body(pack, lane, result);
    }
    return result;
  };
  return parallel_results(layout.ratio_packs, kPacksPerPiece, visit);
}

}  // namespace

GaussNewton::GaussNewton(NewtonSystem& system, std::vector<double> x, Deadline& deadline)
    : system_(system),
      deadline_(deadline),
      x_(std::move(x)),
      dx_(x_.size()),
      y_(system.layout().packs()),
      dy_(y_.size()),
      loads_(y_.size()),
      hessians_(y_.size()) {
  system_.evaluate(x_, y_);
}

double GaussNewton::linearise(double scale) {
  const BlockLayout& layout = system_.layout();
  const bool robust = std::isfinite(scale);
  const auto add_square = [&](std::size_t pack, std::size_t lane, double& sum) {
    sum += PackedResidual(y_[pack], lane).square();
  };
  double squares = 0;
  for (const double sum : for_each_ratio<double>(layout, add_square)) squares += sum;
  const double typical =
      std::min(squares / static_cast<double>(layout.slot_of_ratio.size()), scale * scale);

  for_each_ratio<char>(layout, [&](std::size_t pack, std::size_t lane, char& /*nothing*/) {
    const PackedResidual e(y_[pack], lane);
    const double root = robust ? scale * scale / (scale * scale + e.square()) : 1;
    const double pull = root * root * e.inverse_depth;
    const double stiffness = pull * e.inverse_depth;
    Pack<6>& h = hessians_[pack];
    h[0][lane] = h[3][lane] = stiffness;
    h[1][lane] = 0;
    h[2][lane] = -stiffness * e.u;
    h[4][lane] = -stiffness * e.v;
    h[5][lane] = stiffness * (e.square() + kDepthDamping * (e.square() + typical));
    loads_[pack][0][lane] = -pull * e.u;
    loads_[pack][1][lane] = -pull * e.v;
    loads_[pack][2][lane] = pull * e.square();
  });
  for (std::size_t pack = layout.ratio_packs; pack < y_.size(); ++pack) {
    hessians_[pack] = {};
    loads_[pack] = {};
  }
  return squares;
}

void GaussNewton::add_spring(std::size_t slot, const Eigen::Vector3d& direction, double stiffness) {
  for (int i = 0, place = 0; i < 3; ++i) {
    for (int j = i; j < 3; ++j) hessians_(slot, place++) += stiffness * direction[i] * direction[j];
  }
}

void GaussNewton::add_force(std::size_t slot, const Eigen::Vector3d& force) {
  for (int i = 0; i < 3; ++i) loads_(slot, i) += force[i];
}

bool GaussNewton::factor() {
  return system_.factor(hessians_, kLightRegularisation, deadline_) ||
         system_.factor(hessians_, kHeavyRegularisation, deadline_);
}

void GaussNewton::solve() { system_.solve(loads_, dx_, dy_); }

bool GaussNewton::hold_crossed_constraints() {
  const BlockLayout& layout = system_.layout();
  double stiffness = 0;
  for (std::size_t slot = kPackSize * layout.ratio_packs; slot < kPackSize * y_.size(); ++slot) {
    for (int i = 0; i < 3; ++i) {
      const bool is_held = hessians_(slot, i * (7 - i) / 2) > 0;
      if (is_held || !(y_(slot, i) + dy_(slot, i) < 0)) continue;
      if (stiffness == 0) {
        stiffness =
            kHeldStiffness * sampled_quantile(layout.slot_of_ratio.size(), 0.5, [&](std::size_t k) {
              return std::pow(y_(layout.slot_of_ratio[k], 2), -2);
            });
      }
      add_spring(slot, Eigen::Vector3d::Unit(i), stiffness);
      add_force(slot, -stiffness * y_(slot, i) * Eigen::Vector3d::Unit(i));
    }
  }
  return stiffness > 0;
}

GaussNewton::Reach GaussNewton::reach() const {
  const auto merge = [](Reach& total, const Reach& part) {
    total.least_growth = std::min(total.least_growth, part.least_growth);
    total.most_growth = std::max(total.most_growth, part.most_growth);
    total.squared_change += part.squared_change;
  };
  const auto add = [&](std::size_t pack, std::size_t lane, Reach& total) {
    const PackedResidual e(y_[pack], lane);
    const double growth = dy_[pack][2][lane] * e.inverse_depth;
    const double du = dy_[pack][0][lane] * e.inverse_depth - e.u * growth;
    const double dv = dy_[pack][1][lane] * e.inverse_depth - e.v * growth;
    merge(total, {growth, growth, du * du + dv * dv});
  };
  Reach total;
  for (const Reach& part : for_each_ratio<Reach>(system_.layout(), add)) merge(total, part);
  return total;
}

void GaussNewton::move(double fraction) {
  for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += fraction * dx_[i];
  system_.evaluate(x_, y_);
}

}  // namespace linf
