#include "mapper/lens_choice/lens_models.h"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>

#include "base/quantile.h"
#include "io/message.h"
#include "linf/error.h"
#include "mapper/lenses.h"
#include "refine/adjustment_plan.h"

namespace linf {
namespace {

bool is_within(const Keypoint& pixel, int width, int height) {
  constexpr double kMargin = 1.02;
  return pixel.x() <= kMargin * width && pixel.y() <= kMargin * height;
}

std::vector<Keypoint> grid_over(const Intrinsics& lens) {
  constexpr int kGrid = 12;
  std::vector<Keypoint> pixels;
  for (int row = 0; row < kGrid; ++row) {
    for (int column = 0; column < kGrid; ++column)
      pixels.emplace_back(lens.width * (column + 0.5) / kGrid, lens.height * (row + 0.5) / kGrid);
  }
  return pixels;
}

}  // namespace

void validate_lens_option(const std::string& lens) {
  if (lens == "auto" || lens == "keep" || layout_index(Format::colmap_binary, lens) >= 0) return;
  std::string known = "auto, keep";
  for (const LensLayout& layout : lens_layouts(Format::colmap_binary))
    known += fmt::format(", {}", layout.name);
  throw Error(fmt::format("unknown lens {}; choose from {}", io::excerpt(lens), known));
}

bool is_calibration(const Intrinsics& given) {
  const BundleLens of{lens_of(given), terms_of(given)};
  const bool is_centred =
      2 * of.lens[Term::cx] == given.width && 2 * of.lens[Term::cy] == given.height;
  const std::vector<FreeTerm> bends = free_terms(of, {false, false, true});
  const bool is_plain =
      std::ranges::all_of(bends, [](const FreeTerm& bend) { return bend.mean == 0; });
  return given.has_focal_prior && (bends.empty() || !is_plain || !is_centred);
}

Intrinsics plain_lens(const Intrinsics& lens, std::string_view model) {
  // With these two models, zeros are a saddle from which no adjustment would move.
  constexpr double kMildShape = 0.5;
  const LensLayout& layout =
      lens_layouts(Format::colmap_binary)[layout_index(Format::colmap_binary, model)];
  if (layout.projection == Projection::spherical)
    return with_lens(lens, layout, spherical_lens(lens.width, lens.height));
  Lens plain = lens_of(lens).undistorted();
  if (layout.terms.front() == Term::f) plain.set(Term::f, focal_of(plain));
  if (layout.projection == Projection::field_of_view || layout.projection == Projection::unified)
    plain.set(Term::a, kMildShape);
  plain.set(Term::b, 1);
  return with_lens(lens, layout, plain);
}

Intrinsics fitted_lens(const Intrinsics& lens, std::string_view model,
                       std::span<const Keypoint> pixels) {
  constexpr int kSteps = 6;
  constexpr double kDamping = 1e-6;
  const Lens source = lens_of(lens);
  const Intrinsics plain = plain_lens(lens, model);
  if (layout_of(plain).holds(source)) return with_lens(plain, source);
  Lens fitted = lens_of(plain);
  std::vector<Term> terms;
  for (const FreeTerm& free : free_terms({fitted, terms_of(plain)}, {})) terms.push_back(free.term);
  const auto count = static_cast<Eigen::Index>(terms.size());
  Eigen::MatrixXd slopes(2, 3 + count);
  for (int step = 0; step < kSteps && count > 0; ++step) {
    Eigen::MatrixXd curvature = Eigen::MatrixXd::Zero(count, count);
    Eigen::VectorXd gradient = Eigen::VectorXd::Zero(count);
    for (const Keypoint& pixel : pixels) {
      const Eigen::Vector3d ray = unit_ray(source, pixel);
      const std::optional<Eigen::Vector2d> residual = fitted.residual(ray, pixel);
      if (!residual) continue;
      fitted.differentiate(ray, terms, std::span(slopes.data(), slopes.size()));
      curvature += slopes.rightCols(count).transpose().lazyProduct(slopes.rightCols(count));
      gradient += slopes.rightCols(count).transpose().lazyProduct(*residual);
    }
    curvature.diagonal() *= 1 + kDamping;
    const Eigen::VectorXd change = curvature.ldlt().solve(gradient);
    for (Eigen::Index i = 0; i < count; ++i) fitted.add(terms[i], -change[i]);
  }
  const Intrinsics result = with_lens(plain, fitted);
  // A model that cannot bend that way starts plain, and the adjustment shows how ill it fits.
  return defect_of(result).empty() ? result : plain;
}

Intrinsics fitted_lens(const Intrinsics& lens, std::string_view model) {
  return fitted_lens(lens, model, grid_over(lens));
}

double pixels_between(const Intrinsics& first, const Intrinsics& second) {
  const Lens from = lens_of(first);
  const Lens to = lens_of(second);
  const std::vector<Keypoint> pixels = grid_over(first);
  return sampled_quantile(pixels.size(), 0.75, [&](std::size_t i) {
    const auto residual = to.residual(unit_ray(from, pixels[i]), pixels[i]);
    return residual ? residual->norm() : kInfinity;
  });
}

bool is_on_rig(const Database& database, int lens) {
  return std::ranges::any_of(database.rigs, [&](const CameraRig& rig) {
    return rig.sensors.size() > 1 &&
           std::ranges::count(rig.sensors, lens, &RigSensor::intrinsics) > 0;
  });
}

void add_camera_for(std::span<const int> images, Intrinsics lens, Database& database) {
  lens.id = database.intrinsics.back().id + 1;
  for (const int image : images)
    database.images[image].intrinsics = static_cast<int>(database.intrinsics.size());
  database.intrinsics.push_back(std::move(lens));
  // COLMAP puts each image in a frame of its camera's own rig.
  std::erase_if(database.frames, [&](const RigFrame& frame) {
    return std::ranges::find_first_of(frame.images, images) != frame.images.end();
  });
}

Intrinsics on_its_side(Intrinsics camera) {
  const Lens upright = lens_of(camera);
  Lens lens = upright;
  std::swap(camera.width, camera.height);
  lens.set(Term::fx, upright[Term::fy]);
  lens.set(Term::fy, upright[Term::fx]);
  lens.set(Term::cx, camera.width / 2.0);
  lens.set(Term::cy, camera.height / 2.0);
  return with_lens(std::move(camera), lens);
}

bool may_be_turned(const Database& database, const DatabaseImage& image) {
  const Intrinsics& lens = database.intrinsics[image.intrinsics];
  return lens.width != lens.height && std::ranges::all_of(image.keypoints, [&](const auto& pixel) {
           return is_within(pixel, lens.height, lens.width);
         });
}

bool is_turned(const Database& database, const DatabaseImage& image) {
  constexpr int kMoreThanStrays = 5;
  const Intrinsics& lens = database.intrinsics[image.intrinsics];
  const auto is_outside = [&](auto& pixel) { return !is_within(pixel, lens.width, lens.height); };
  return may_be_turned(database, image) &&
         std::ranges::count_if(image.keypoints, is_outside) >= kMoreThanStrays;
}

std::string name_cameras(std::span<const Intrinsics> all, std::span<const int> some) {
  return fmt::format("camera {}{}", all[some.front()].id,
                     some.size() > 1 ? fmt::format(" and {} more", some.size() - 1) : "");
}

}  // namespace linf
