// A point gets the mean colour of the pixels at which it was seen.
#include <fmt/format.h>

#include <cmath>

#include "base/os/file_system.h"
#include "base/parallel.h"
#include "io/message.h"
#include "io/models/edits.h"
#include "io/picture.h"
#include "linf/error.h"

namespace linf {
namespace io {
namespace {

using Colour = decltype(Point::colour);

/// The images may be scaled copies of those that the keypoints came from.
void sample_image(const ModelSource& source, const Image& image, std::span<const int> views,
                  const std::filesystem::path& path, std::span<std::optional<Colour>> samples) {
  constexpr double kMostStretch = 0.01;
  const Picture picture = read_picture(path);
  const LensRecord& record = source.lenses[image.lens];
  const Eigen::Array2d size(picture.width, picture.height);
  const Eigen::Array2d scale = size / Eigen::Array2d(record.width, record.height);
  if (!(std::abs(scale.x() / scale.y() - 1) <= kMostStretch)) {
    fail(path, fmt::format("it is {} by {}, and the model has {} by {}", picture.width,
                           picture.height, record.width, record.height));
  }
  for (const int k : views) {
    const Eigen::Array2d place = (source.views[k].pixel.array() * scale).floor();
    if (!(place >= 0 && place < size).all()) continue;
    const auto pixel = static_cast<std::ptrdiff_t>(place.y() * size.x() + place.x());
    std::copy_n(&picture.pixels[3 * pixel], 3, samples[k].emplace().begin());
  }
}

}  // namespace
}  // namespace io

std::vector<std::string> colour_points(Model& model, const std::filesystem::path& folder,
                                       int threads) {
  Options{.threads = threads}.validate();
  const ModelSource* const original = io::intact_source(model);
  if (original == nullptr || !io::has_ids(original->format)) {
    throw Error("colours need a model that has its images' names and sizes, as COLMAP's has");
  }
  if (file_kind(folder) != FileKind::folder) {
    return {fmt::format("The points have no colours: {} is not a folder of images.",
                        printable(folder.string()))};
  }
  const auto source = std::make_shared<ModelSource>(*original);
  const Groups views(source->images.size(), source->views.size(),
                     [&](std::size_t k) { return source->views[k].image; });
  std::vector<std::optional<io::Colour>> samples(source->views.size());
  std::vector<std::string> failures(source->images.size());
  with_threads(threads, [&] {
    parallel_for(failures.size(), [&](std::size_t i) {
      const io::Image& image = source->images[i];
      try {
        if (image.registered && !views[i].empty())
          io::sample_image(*source, image, views[i], folder / image.name, samples);
      } catch (const Error& error) {
        failures[i] = error.what();
      }
    });
  });
  std::vector<Eigen::Array4d> sums(source->points.size(), Eigen::Array4d::Zero());
  for (std::size_t k = 0; k < samples.size(); ++k) {
    if (const auto& colour = samples[k])
      sums[source->views[k].point] += Eigen::Array4d((*colour)[0], (*colour)[1], (*colour)[2], 1);
  }
  for (std::size_t i = 0; i < sums.size(); ++i) {
    for (int j = 0; j < 3 && sums[i][3] > 0; ++j)
      source->points[i].colour[j] = static_cast<std::uint8_t>(std::lround(sums[i][j] / sums[i][3]));
  }
  model.source = source;
  std::erase(failures, "");
  if (failures.empty()) return {};
  return {fmt::format("{} gave no colours. The first is {}.", io::counted(failures.size(), "image"),
                      failures.front())};
}

}  // namespace linf
