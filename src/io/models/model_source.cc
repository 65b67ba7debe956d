#include "io/models/model_source.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "base/indices.h"
#include "base/parallel.h"
#include "io/input_limits.h"
#include "io/message.h"
#include "io/models/image_sizes.h"
#include "io/models/rigs.h"

namespace linf::io {
namespace {

// Views that are left out of the scene for one cause.
struct LeftOut {
  std::size_t count = 0;
  const View* first = nullptr;

  void add(const View& view) {
    if (count++ == 0) first = &view;
  }

  void report(const ModelSource& source, std::string_view cause, Notes& warnings) const {
    if (count == 0) return;
    const Image& image = source.images[first->image];
    warnings.push_back(
        fmt::format("{} not used: {}. The first is of point {} in image {}.",
                    counted(count, "observation"), cause, source.points[first->point].id,
                    image.name.empty() ? std::to_string(image.id) : excerpt(image.name)));
  }
};

/// Gives each view the observation of the same index, or -1 if it can have none.
void undistort_views(ModelSource& source, Scene& scene, bool uses_threads) {
  constexpr std::size_t kViewsPerPiece = 4096;
  const std::size_t grain = uses_threads ? kViewsPerPiece : source.views.size() + 1;
  std::vector<char> distorts;
  distorts.reserve(source.lenses.size());
  for (const LensRecord& record : source.lenses) distorts.push_back(record.lens.distorts() ? 1 : 0);
  scene.observations.resize(source.views.size());
  if (std::ranges::any_of(scene.cameras, &Camera::is_wide)) scene.rays.resize(source.views.size());
  parallel_ranges(source.views.size(), grain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      View& view = source.views[k];
      const Image& image = source.images[view.image];
      view.observation = -1;
      if (!image.registered) continue;
      Observation& observation = scene.observations[k] = {image.camera, view.point, view.pixel};
      std::optional<Eigen::Vector3d> ray = Eigen::Vector3d::UnitZ();
      if (distorts[image.lens] != 0) {
        const Lens& lens = source.lens_of(image);
        ray = lens.ray_of(view.pixel);
        if (!ray) continue;
        if (!lens.is_wide()) {
          observation.pixel = {lens[Term::fx] * ray->x() + lens[Term::cx],
                               lens[Term::fy] * ray->y() + lens[Term::cy]};
        }
      }
      view.observation = static_cast<int>(k);
      if (!scene.rays.empty()) scene.rays[k] = ray->normalized();
    }
  });
}

void add_observations(ModelSource& source, Model& model, bool uses_threads) {
  Scene& scene = model.scene;
  undistort_views(source, scene, uses_threads);
  LeftOut unregistered;
  LeftOut folded;
  int kept = 0;
  for (View& view : source.views) {
    if (view.observation < 0) {
      (source.images[view.image].registered ? folded : unregistered).add(view);
      continue;
    }
    scene.observations[kept] = scene.observations[view.observation];
    if (!scene.rays.empty()) scene.rays[kept] = scene.rays[view.observation];
    view.observation = kept++;
  }
  scene.observations.resize(kept);
  if (!scene.rays.empty()) scene.rays.resize(kept);
  unregistered.report(source, "the image has no pose", model.warnings);
  folded.report(source, "the pixel lies beyond the range in which its lens can be undistorted",
                model.warnings);
}

void mend_poses(ModelSource& source, CameraAxes axes, bool transposed) {
  if (axes == CameraAxes::opencv && !transposed) return;
  for (Image& image : source.images) {
    if (!image.registered) continue;
    image.pose = image.pose.mended(axes, transposed);
    image.moved = true;
  }
  mend_rigs(source.extras, axes, transposed);
}

void add_camera(const ModelSource& source, Image& image, bool named, Model& model) {
  image.camera = static_cast<int>(model.scene.cameras.size());
  model.scene.cameras.push_back(camera_of(source, image));
  if (named) model.image_names.push_back(image.name);
  if (has_ids(source.format)) model.image_ids.push_back(image.id);
  const LensRecord& lens = source.lenses[image.lens];
  const bool sane = std::max(lens.width, lens.height) <= kMaxCount;
  model.image_sizes.push_back(
      sane ? ImageSize{static_cast<int>(lens.width), static_cast<int>(lens.height)} : ImageSize());
}

}  // namespace

Groups tracks_of(const ModelSource& source) {
  return {source.points.size(), source.views.size(),
          [&](std::size_t k) { return source.views[k].point; }};
}

std::vector<int> order_by_id(const std::vector<std::uint64_t>& ids,
                             const std::filesystem::path& path, std::string_view noun) {
  if (ids.size() > kMaxCount) fail(path, fmt::format("it has over {}", counted(kMaxCount, noun)));
  std::vector<int> order = first_indices(ids.size());
  if (!std::ranges::is_sorted(ids))
    std::ranges::stable_sort(order, {}, [&](int i) { return ids[i]; });
  for (std::size_t i = 1; i < order.size(); ++i) {
    if (ids[order[i]] != ids[order[i - 1]]) continue;
    fail(path, fmt::format("records {} and {} both have the {} id {}", order[i - 1] + 1,
                           order[i] + 1, noun, ids[order[i]]));
  }
  return order;
}

void sort_points(ModelSource& source, const std::filesystem::path& path) {
  const std::vector<int> order = sort_by_id(source.points, path, "point");
  if (std::ranges::is_sorted(order) && std::ranges::is_sorted(source.views, {}, &View::point))
    return;
  const Groups tracks = tracks_of(source);
  std::vector<View> views;
  views.reserve(source.views.size());
  for (std::size_t point = 0; point < order.size(); ++point) {
    for (const int k : tracks[order[point]]) {
      views.emplace_back(source.views[k]).point = static_cast<int>(point);
    }
  }
  source.views = std::move(views);
}

Image& add_image(ModelSource& source, const Lens& lens, const Pose& pose) {
  const auto id = static_cast<std::uint32_t>(source.images.size());
  source.lenses.push_back({.id = id, .lens = lens});
  return source.images.emplace_back(
      Image{.id = id,
            .lens = static_cast<int>(source.lenses.size()) - 1,
            .pose = pose,
            .registered = lens[Term::f] > 0 && !pose.rotation().isZero(0)});
}

Camera camera_of(const ModelSource& source, const Image& image) {
  const Lens& lens = source.lens_of(image);
  return {camera_matrix(lens.calibration(), image.pose), lens.wide_focal_length()};
}

std::optional<Eigen::Vector2d> raw_residual(const ModelSource& source, const View& view) {
  const Image& image = source.images[view.image];
  const Eigen::Vector3d& point = source.points[view.point].position;
  return source.lens_of(image).residual(image.pose.rotation() * point + image.pose.translation(),
                                        view.pixel);
}

std::uint64_t fingerprint_of(const Scene& scene) {
  std::uint64_t hash = 0;
  const auto mix = [&](std::uint64_t word) {
    hash = (std::rotl(hash, 23) ^ word) * 0x9e3779b97f4a7c15;
  };
  mix(scene.cameras.size());
  mix(scene.points.size());
  mix(scene.observations.size());
  for (const Observation& observation : scene.observations) {
    mix(observation.camera);
    mix(observation.point);
    for (const double value : observation.pixel) mix(std::bit_cast<std::uint64_t>(value));
  }
  for (const Eigen::Vector3d& ray : scene.rays) {
    for (const double value : ray) mix(std::bit_cast<std::uint64_t>(value));
  }
  return hash;
}

Model model_from(ModelSource source, const std::filesystem::path& path, const ReadOptions& options,
                 Notes warnings) {
  if (source.views.size() > kMaxCount) {
    fail(path, fmt::format("it has over {}", counted(kMaxCount, "observation")));
  }
  mend_poses(source, options.camera_axes, options.transpose_rotations);
  pose_images_by_frames(source);
  if (!has_ids(source.format)) supply_image_geometry(source, path, options, warnings);
  return model_of_source(std::move(source), std::move(warnings));
}

Model model_of_source(ModelSource source, Notes warnings, bool uses_threads) {
  Model model{.format = source.format, .warnings = std::move(warnings)};
  const bool named =
      std::ranges::any_of(source.images, [](const Image& image) { return !image.name.empty(); });
  for (Image& image : source.images) {
    if (image.registered) add_camera(source, image, named, model);
  }
  model.scene.points.reserve(source.points.size());
  for (const Point& point : source.points) {
    model.scene.points.push_back(point.position);
    if (has_ids(source.format)) model.point_ids.push_back(static_cast<std::int64_t>(point.id));
  }
  model.rig_links = rig_links_of(source, model.warnings);
  add_observations(source, model, uses_threads);
  source.fingerprint = fingerprint_of(model.scene);
  model.source = std::make_shared<const ModelSource>(std::move(source));
  return model;
}

}  // namespace linf::io
