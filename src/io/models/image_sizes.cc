#include "io/models/image_sizes.h"

#include <fmt/format.h>

#include "base/indices.h"
#include "io/image_header.h"
#include "io/message.h"
#include "io/tables/image_keys.h"

namespace linf::io {
namespace {

namespace fs = std::filesystem;

// A principal point is seldom further from the centre than this fraction of the half size.
constexpr double kOffCentre = 0.05;

ImageSize size_at_hand(const std::string& name, const fs::path& path, const ReadOptions& options) {
  if (name.empty() || (options.image_size && !options.image_folder)) return {};
  const fs::path beside = path.parent_path();
  for (const fs::path& folder :
       options.image_folder
           ? std::vector{*options.image_folder}
           : std::vector{beside, beside / "images", beside / "..", beside / ".." / "images"}) {
    for (const std::string_view file : {std::string_view(name), without_folders(name)}) {
      if (const ImageSize size = read_image_size(folder / file); size.width > 0) return size;
    }
  }
  return {};
}

// Whether most views put the principal point at `centre`, each to within its `radius`. While that
// point is unset, a view's residual is minus it.
template <typename Radius>
bool most_agree_with(const Pixel& centre, const ModelSource& source, std::span<const int> views,
                     const Radius& radius) {
  const auto agrees = [&](int k) {
    const auto residual = raw_residual(source, source.views[k]);
    return residual && (*residual + centre).norm() <= radius(source.views[k]);
  };
  return 2 * std::ranges::count_if(views, agrees) >= std::ssize(views);
}

// Measured from the principal point, many coordinates are negative. If hardly any is, the file is
// taken as centred only where its own cameras and points say so.
bool looks_uncentred(const ModelSource& source, double y_sign) {
  const std::size_t negative = std::ranges::count_if(source.views, [&](const View& view) {
    return view.pixel.x() < 0 || y_sign * view.pixel.y() < 0;
  });
  if (100 * negative > source.views.size()) return false;
  return !most_agree_with(Pixel::Zero(), source, first_indices(source.views.size()),
                          [](const View& view) { return 0.1 * view.pixel.norm(); });
}

// Returns whether the views are measured from the top-left corner. OpenMVG's Bundler files are, and
// unlike Bundler's own they have y down.
bool settle_origin(ModelSource& source, const ReadOptions& options, Notes& warnings) {
  const auto& given = options.principal_point;
  if (given && given->isZero(0) && !options.principal_points) return false;
  if (source.format == Format::bundler && looks_uncentred(source, -1)) {
    for (View& view : source.views) view.pixel.y() *= -1;
    source.extras.y_is_down = true;
    return true;
  }
  if (source.format != Format::bal && looks_uncentred(source, 1)) return true;
  if (!given && !options.principal_points) return false;
  const bool used = source.format == Format::nvm;
  warnings.push_back(
      fmt::format("The measurements already look centred; the given principal point is {}.",
                  used ? "used all the same" : "ignored"));
  return used;
}

// The views of one image, as evidence of its shape. A `half` is half of a width and a height.
struct ImageViews {
  const ModelSource& source;
  std::span<const int> views;
  bool from_corner;

  [[nodiscard]] bool fit_in(const Pixel& half) const {
    return std::ranges::all_of(views, [&](int k) {
      const Pixel centred = source.views[k].pixel - (from_corner ? half : Pixel::Zero());
      return (centred.array().abs() <= (1 + 2 * kOffCentre) * half.array()).all();
    });
  }

  // Whether the image is in portrait where `half` is in landscape, or the reverse.
  [[nodiscard]] bool are_turned(const Pixel& half) const {
    const Pixel turned = half.reverse();
    const auto radius = [&](const View& /*view*/) { return (half - turned).norm() / 4; };
    if (half == turned || (from_corner && most_agree_with(half, source, views, radius)))
      return false;
    if (from_corner && most_agree_with(turned, source, views, radius)) return true;
    return !fit_in(half) && fit_in(turned);
  }
};

std::vector<std::optional<Pixel>> listed_principal_points(const ModelSource& source,
                                                          const std::optional<fs::path>& path,
                                                          Notes& warnings) {
  std::vector<std::optional<Pixel>> points(source.images.size());
  if (!path) return points;
  std::vector<std::string> names;
  for (const Image& image : source.images) names.push_back(image.name);
  ImageKeys keys(names);
  for (Table table(*path, {"cx cy"}, keys.is_name()); table.next();) {
    if (const int i = keys.take(table.row()); i >= 0) points[i] = Pixel(table.row().values.data());
  }
  keys.finish(*path, warnings);
  return points;
}

}  // namespace

ImageSize find_image_size(const std::string& name, const fs::path& path,
                          const ReadOptions& options) {
  const ImageSize size = size_at_hand(name, path, options);
  return size.width > 0 ? size : options.image_size.value_or(ImageSize());
}

void supply_image_geometry(ModelSource& source, const fs::path& path, const ReadOptions& options,
                           Notes& warnings) {
  const bool from_corner = settle_origin(source, options, warnings);
  const auto listed_points = listed_principal_points(source, options.principal_points, warnings);
  const Groups views(source.images.size(), source.views.size(),
                     [&](std::size_t k) { return source.views[k].image; });
  std::vector<std::string> turned;
  std::vector<std::string> too_small;
  std::size_t assumed = 0;
  for (std::size_t i = 0; i < source.images.size(); ++i) {
    const Image& image = source.images[i];
    if (!image.registered) continue;
    const ImageViews own{source, views[i], from_corner};
    const auto upright = [&](const Pixel& half) -> Pixel {
      if (!own.are_turned(half)) return half;
      if (turned.empty() || turned.back() != image.label()) turned.push_back(image.label());
      return half.reverse();
    };
    const ImageSize size = find_image_size(image.name, path, options);
    Pixel half = upright(Pixel(size.width, size.height) / 2);
    if (size.width > 0 && !own.fit_in(half)) {
      too_small.push_back(image.label());
      half.setZero();
    }
    LensRecord& record = source.lenses[image.lens];
    record.width = static_cast<std::uint64_t>(2 * half.x());
    record.height = static_cast<std::uint64_t>(2 * half.y());
    if (!from_corner) continue;
    std::optional<Pixel> centre = listed_points[i];
    if (!centre && options.principal_point) centre = upright(*options.principal_point);
    if (!centre && record.width == 0 && !own.views.empty()) {
      fail(path,
           fmt::format(
               "its measurements look taken from the top-left corner, as COLMAP and OpenMVG export "
               "them, and the format does not store the principal point of image {}{}. Give it "
               "with --principal-point (ReadOptions::principal_point) or --principal-points, or "
               "the size with --image-size or --images; 0,0 if they are centred after all",
               excerpt(image.label()), size.width > 0 ? ", whose size is too small for them" : ""));
    }
    assumed += !centre && record.width > 0 ? 1 : 0;
    record.lens.set(Term::cx, centre.value_or(half).x());
    record.lens.set(Term::cy, centre.value_or(half).y());
  }
  if (assumed > 0) {
    warnings.push_back(
        fmt::format("The measurements are taken from the top-left corner, so the principal point "
                    "is put at the centre of {}.",
                    counted(assumed, "image")));
  }
  note_images("Width and height are swapped, to suit the observations, in", turned, warnings);
  note_images("The size is not used, since observations lie outside it, in", too_small, warnings);
}

}  // namespace linf::io
