#include "io/tables/image_keys.h"

#include <fmt/format.h>

#include "io/message.h"
#include "linf/error.h"
#include "scene/format_extras.h"
#include "scene/model_checks.h"

namespace linf::io {
namespace {

constexpr int kAbsentImage = -1;
constexpr int kSeveralImages = -2;

/// Empty if it has none.
std::string_view without_first_folder(std::string_view name) {
  const std::size_t slash = name.find('/');
  return slash == std::string_view::npos ? std::string_view() : name.substr(slash + 1);
}

std::vector<std::string> names_in(const Database& database) {
  std::vector<std::string> names;
  names.reserve(database.images.size());
  for (const DatabaseImage& image : database.images) names.push_back(image.name);
  return names;
}

/// With forward slashes, and without "./" or "//".
std::string plain_name(std::string_view name) {
  std::string plain;
  for (const char c : name) {
    if (c != '/' && c != '\\') {
      plain += c;
    } else if (plain == "." || plain.ends_with("/.")) {
      plain.pop_back();
    } else if (!plain.empty() && !plain.ends_with('/')) {
      plain += '/';
    }
  }
  return plain;
}

}  // namespace

std::string_view without_folders(std::string_view name) {
  return name.substr(name.find_last_of("/\\") + 1);
}

ImageKeys::ImageKeys(const std::vector<std::string>& names)
    : named_(std::ranges::count(names, "") < std::ssize(names)), keys_(names) {
  for (std::size_t i = 0; !named_ && i < keys_.size(); ++i) keys_[i] = std::to_string(i);
  index_keys();
}

ImageKeys::ImageKeys(const Database& database) : ImageKeys(names_in(database)) {}

ImageKeys::ImageKeys(const Model& model)
    : named_(!model.image_names.empty()), keys_(model.image_names) {
  validate_structure(model);
  for (std::size_t i = keys_.size(); i < model.scene.cameras.size(); ++i)
    keys_.push_back(std::to_string(i));
  const std::vector<int> cameras = named_ ? std::vector<int>() : find_images(model);
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    const std::string number = std::to_string(model.extras->images[i].position);
    if (cameras[i] >= 0) keys_[cameras[i]] = number;
    if (cameras[i] < 0) exact_.emplace(number, kAbsentImage);
  }
  index_keys();
}

void ImageKeys::index_key(std::string_view name, int image) {
  const std::string plain = plain_name(name);
  std::string_view key = plain;
  for (Index* index = &exact_; !key.empty() || index == &exact_;
       index = &bare_, key = without_first_folder(key)) {
    const auto [entry, fresh] = index->emplace(key, image);
    if (entry->second != image) entry->second = kSeveralImages;
  }
}

void ImageKeys::index_keys() {
  for (int image = 0; image < std::ssize(keys_); ++image) index_key(keys_[image], image);
  used_.assign(keys_.size(), false);
}

void ImageKeys::allow_bare_stems() {
  for (int image = 0; image < std::ssize(keys_); ++image) {
    const std::string_view key = keys_[image];
    if (without_folders(key).find('.') != std::string_view::npos)
      index_key(key.substr(0, key.rfind('.')), image);
  }
}

std::optional<int> ImageKeys::find(std::string_view name) const {
  const std::optional<double> number = named_ ? std::nullopt : to_number(name);
  const std::string key = number ? fmt::format("{}", *number) : plain_name(name);
  if (const auto found = exact_.find(key); found != exact_.end()) return found->second;
  // Only one side may drop its folders: left/1.jpg is not right/1.jpg.
  if (const auto found = bare_.find(key); found != bare_.end()) return found->second;
  for (std::string_view end = without_first_folder(key); !end.empty();
       end = without_first_folder(end)) {
    if (const auto found = exact_.find(end); found != exact_.end()) return found->second;
  }
  return std::nullopt;
}

int ImageKeys::take(const std::string& name, const std::function<void(std::string_view)>& refuse) {
  const std::optional<int> found = find(name);
  if (!found && !named_) {
    refuse(
        fmt::format("{} is not the number of a camera; the model has no image names, so its "
                    "cameras count from 0",
                    excerpt(name)));
  }
  const int image = found.value_or(kAbsentImage);
  if (image == kSeveralImages) refuse(fmt::format("several images are called {}", excerpt(name)));
  if (image == kAbsentImage) {
    unknown_.push_back(name);
    return -1;
  }
  if (used_[image]) refuse(fmt::format("image {} already has a row", excerpt(name)));
  used_[image] = true;
  return image;
}

std::vector<bool> ImageKeys::select(const std::vector<std::string>& names,
                                    std::vector<std::string>& absent) const {
  const auto is_exact = [&](const std::string& name) { return exact_.contains(plain_name(name)); };
  // In a list that starts from the images' own folder, other/a.jpg is not a.jpg.
  const bool shares_folder = std::ranges::any_of(names, is_exact);
  std::vector<bool> selected(keys_.size(), false);
  for (const std::string& name : names) {
    const int image =
        shares_folder && !is_exact(name) ? kAbsentImage : find(name).value_or(kAbsentImage);
    if (image >= 0) selected[image] = true;
    if (image < 0) absent.push_back(name);
  }
  return selected;
}

void ImageKeys::finish(const std::filesystem::path& path,
                       std::vector<std::string>& warnings) const {
  if (unknown_.empty()) return;
  const std::string& first = unknown_[0];
  if (std::ranges::count(used_, true) == 0) {
    fail(path,
         fmt::format(
             "no row names an image of the model: the first row has {}, and the first image is {}",
             excerpt(first), keys_.empty() ? "missing" : excerpt(keys_[0])));
  }
  const bool plain = std::ranges::none_of(first, [](char c) { return (c & 0x80) != 0; });
  warnings.push_back(
      fmt::format("{} of {} not used: the model has no such camera. The first is {}.{}",
                  counted(unknown_.size(), "row"), printable(path.string()), excerpt(first),
                  plain ? "" : " Names must match byte for byte, so check the encoding."));
}

}  // namespace linf::io
