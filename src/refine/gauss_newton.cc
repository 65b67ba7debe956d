#include "refine/gauss_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/parallel.h"
#include "base/quantile.h"

namespace linf {
namespace {

constexpr std::size_t kPacksPerPiece = 512;
/// The penalty for doubling a depth, in squared errors.
constexpr double kDepthDamping = 0.5;
/// The regularisation of the Newton matrix: the least that rounding needs, and a second to try if
/// that fails.
constexpr double kLightRegularisation = 1e-14;
constexpr double kHeavyRegularisation = 1e-8;
/// The weight of an active constraint, relative to a typical ratio. It must outweigh a camera with
/// thousands of observations.
constexpr double kActiveWeight = 1e8;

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
      right_side_(y_.size()),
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
    const double weight = pull * e.inverse_depth;
    Pack<6>& h = hessians_[pack];
    h[0][lane] = h[3][lane] = weight;
    h[1][lane] = 0;
    h[2][lane] = -weight * e.u;
    h[4][lane] = -weight * e.v;
    h[5][lane] = weight * (e.square() + kDepthDamping * (e.square() + typical));
    right_side_[pack][0][lane] = -pull * e.u;
    right_side_[pack][1][lane] = -pull * e.v;
    right_side_[pack][2][lane] = pull * e.square();
  });
  for (std::size_t pack = layout.ratio_packs; pack < y_.size(); ++pack) {
    hessians_[pack] = {};
    right_side_[pack] = {};
  }
  return squares;
}

void GaussNewton::add_to_hessian(std::size_t slot, const Eigen::Vector3d& direction,
                                 double weight) {
  for (int i = 0, place = 0; i < 3; ++i) {
    for (int j = i; j < 3; ++j) hessians_(slot, place++) += weight * direction[i] * direction[j];
  }
}

void GaussNewton::add_to_right_side(std::size_t slot, const Eigen::Vector3d& term) {
  for (int i = 0; i < 3; ++i) right_side_(slot, i) += term[i];
}

bool GaussNewton::factor() {
  return system_.factor(hessians_, kLightRegularisation, deadline_) ||
         system_.factor(hessians_, kHeavyRegularisation, deadline_);
}

void GaussNewton::solve() { system_.solve(right_side_, dx_, dy_); }

bool GaussNewton::hold_crossed_constraints() {
  const BlockLayout& layout = system_.layout();
  double weight = 0;
  for (std::size_t slot = kPackSize * layout.ratio_packs; slot < kPackSize * y_.size(); ++slot) {
    for (int i = 0; i < 3; ++i) {
      const bool is_held = hessians_(slot, i * (7 - i) / 2) > 0;
      if (is_held || !(y_(slot, i) + dy_(slot, i) < 0)) continue;
      if (weight == 0) {
        weight =
            kActiveWeight * sampled_quantile(layout.slot_of_ratio.size(), 0.5, [&](std::size_t k) {
              return std::pow(y_(layout.slot_of_ratio[k], 2), -2);
            });
      }
      add_to_hessian(slot, Eigen::Vector3d::Unit(i), weight);
      add_to_right_side(slot, -weight * y_(slot, i) * Eigen::Vector3d::Unit(i));
    }
  }
  return weight > 0;
}

GaussNewton::StepExtent GaussNewton::extent() const {
  const auto merge = [](StepExtent& total, const StepExtent& part) {
    total.least_growth = std::min(total.least_growth, part.least_growth);
    total.most_growth = std::max(total.most_growth, part.most_growth);
    total.squared_change += part.squared_change;
  };
  const auto add = [&](std::size_t pack, std::size_t lane, StepExtent& total) {
    const PackedResidual e(y_[pack], lane);
    const double growth = dy_[pack][2][lane] * e.inverse_depth;
    const double du = dy_[pack][0][lane] * e.inverse_depth - e.u * growth;
    const double dv = dy_[pack][1][lane] * e.inverse_depth - e.v * growth;
    merge(total, {growth, growth, du * du + dv * dv});
  };
  StepExtent total;
  for (const StepExtent& part : for_each_ratio<StepExtent>(system_.layout(), add))
    merge(total, part);
  return total;
}

void GaussNewton::move(double fraction) {
  for (std::size_t i = 0; i < x_.size(); ++i) x_[i] += fraction * dx_[i];
  system_.evaluate(x_, y_);
}

}  // namespace linf
