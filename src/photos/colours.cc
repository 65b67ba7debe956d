// A point gets the mean colour of the pixels at which it was seen.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/groups.h"
#include "base/os/file_system.h"
#include "base/parallel.h"
#include "io/message.h"
#include "linf/error.h"
#include "linf/photos.h"
#include "photos/image_file.h"
#include "scene/format_extras.h"
#include "scene/keypoints.h"
#include "scene/model_checks.h"

namespace linf {
namespace photos {
namespace {

/// The file may be a scaled copy of the image that the keypoints came from, which has `size`.
void sample_image(ImageSize size, const std::vector<Keypoint>& pixels, std::span<const int> views,
                  const std::filesystem::path& path, std::span<std::optional<Colour>> samples) {
  constexpr int kEnoughDetail = 700;  // A feature is larger than a pixel at this size.
  ImageFile file(path);
  const ImageSize stored = file.size();
  if (!is_scaled_copy(stored, size)) {
    io::fail(path, fmt::format("it is {} by {}, and the model has {} by {}", stored.width,
                               stored.height, size.width, size.height));
  }
  const auto [image, mask, reduction] = file.decode({.colour = true, .least_side = kEnoughDetail});
  const Eigen::Array2d scale = Eigen::Array2d(stored.width, stored.height) /
                               Eigen::Array2d(size.width, size.height) / reduction;
  for (const int k : views) {
    const Eigen::Array2d place = pixels[k].array() * scale;
    if (!(place >= 0 && place < Eigen::Array2d(image.width, image.height)).all()) continue;
    const int x = static_cast<int>(place.x());
    const int y = static_cast<int>(place.y());
    if (mask.samples.empty() || *mask.at(x, y) != 0)
      std::copy_n(image.at(x, y), 3, samples[k].emplace().begin());
  }
}

}  // namespace
}  // namespace photos

std::vector<std::string> colour_points(Model& model, const std::filesystem::path& folder,
                                       int threads) {
  Options{.threads = threads}.validate();
  validate_structure(model);
  bool has_sizes = true;
  for (int i = 0; i < std::ssize(model.scene.cameras); ++i)
    has_sizes = has_sizes && model.image_size(i).width > 0;
  if (model.image_names.empty() || !has_sizes) {
    throw Error("colours need a model that has its images' names and sizes, as COLMAP's has");
  }
  if (file_kind(folder) != FileKind::folder) {
    return {fmt::format("The points have no colours: {} is not a folder of images.",
                        printable(folder.string()))};
  }
  const std::vector<Observation>& observations = model.scene.observations;
  const std::vector<Keypoint> pixels = raw_pixels(model);
  const Groups views(model.scene.cameras.size(), observations.size(),
                     [&](std::size_t k) { return observations[k].camera; });
  std::vector<std::optional<Colour>> samples(observations.size());
  std::vector<std::string> failures(views.size());
  with_threads(threads, [&] {
    parallel_for(failures.size(), [&](std::size_t i) {
      try {
        if (!views[i].empty())
          photos::sample_image(model.image_size(static_cast<int>(i)), pixels, views[i],
                               folder / model.image_names[i], samples);
      } catch (const Error& error) {
        failures[i] = error.what();
      }
    });
  });
  std::vector<Eigen::Array4d> sums(model.scene.points.size(), Eigen::Array4d::Zero());
  for (std::size_t k = 0; k < samples.size(); ++k) {
    if (const auto& colour = samples[k])
      sums[observations[k].point] += Eigen::Array4d((*colour)[0], (*colour)[1], (*colour)[2], 1);
  }
  model.colours.resize(sums.size(), kNoColour);
  for (std::size_t i = 0; i < sums.size(); ++i) {
    for (int j = 0; j < 3 && sums[i][3] > 0; ++j)
      model.colours[i][j] = static_cast<std::uint8_t>(std::lround(sums[i][j] / sums[i][3]));
  }
  std::erase(failures, "");
  if (failures.empty()) return {};
  return {fmt::format("{} gave no colours. The first is {}.", io::counted(failures.size(), "image"),
                      failures.front())};
}

}  // namespace linf
