#include "mapper/lens_choice/lens_changes.h"

#include <fmt/format.h>

#include "io/message.h"
#include "mapper/lens_choice/attempts.h"
#include "mapper/lens_choice/lens_models.h"
#include "mapper/lenses.h"

namespace linf {
namespace {

constexpr std::string_view kNoContinuing =
    "COLMAP cannot continue from the model with this database; --lens keep holds its cameras.";

bool was_turned(const Database& given, const Database& revised, std::size_t image) {
  return given.intrinsics[given.images[image].intrinsics].width !=
         revised.intrinsics[revised.images[image].intrinsics].width;
}

}  // namespace

void describe_turned_images(const Database& given, const Database& revised,
                            std::vector<std::string>& warnings) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < given.images.size(); ++i) {
    if (was_turned(given, revised, i)) names.push_back(given.images[i].name);
  }
  if (names.empty()) return;
  io::note_images("Portrait and landscape images share a lens. A camera on its side now has", names,
                  warnings);
  warnings.back() += fmt::format(" {}", kNoContinuing);
}

void describe_lens_changes(const Database& given, const Database& revised,
                           const ReconstructedModel& largest, std::vector<std::string>& warnings) {
  const std::map<int, Intrinsics> ended = lenses_in(revised, largest);
  std::vector<bool> is_split(given.intrinsics.size());
  for (std::size_t i = 0; i < given.images.size(); ++i) {
    const int lens = given.images[i].intrinsics;
    if (lens != revised.images[i].intrinsics && !was_turned(given, revised, i))
      is_split[lens] = true;
  }
  std::map<std::pair<std::string, std::string>, std::vector<int>> remodelled;
  std::vector<int> split;
  std::vector<int> overruled;
  for (int lens = 0; lens < std::ssize(given.intrinsics); ++lens) {
    const Intrinsics& before = given.intrinsics[lens];
    const Intrinsics& after = revised.intrinsics[lens];
    if (before.model != after.model) remodelled[{before.model, after.model}].push_back(lens);
    if (is_split[lens]) {
      split.push_back(lens);
    } else if (before.has_focal_prior && !after.has_focal_prior && ended.contains(lens) &&
               (are_far_apart(before, ended.at(lens)) || is_calibration(before))) {
      overruled.push_back(lens);
    }
  }
  if (!overruled.empty()) {
    warnings.push_back(fmt::format(
        "The matches contradict the calibration of {}, so it was refined: the focal length is "
        "{:.0f} px, where the database has {:.0f}.",
        name_cameras(given.intrinsics, overruled), focal_of(lens_of(ended.at(overruled.front()))),
        focal_of(lens_of(given.intrinsics[overruled.front()]))));
  }
  for (const auto& [models, lenses] : remodelled) {
    warnings.push_back(fmt::format("The lens model {} does not fit {}, so it is now {}. {}",
                                   models.first, name_cameras(given.intrinsics, lenses),
                                   models.second, kNoContinuing));
  }
  if (!split.empty()) {
    warnings.push_back(fmt::format(
        "No one focal length fits the images of {}, as with a zoom, so each has a lens of its own. "
        "{}",
        name_cameras(given.intrinsics, split), kNoContinuing));
  }
  describe_turned_images(given, revised, warnings);
}

}  // namespace linf
