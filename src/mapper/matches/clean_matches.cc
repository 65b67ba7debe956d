#include "mapper/matches/clean_matches.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/indices.h"
#include "io/message.h"
#include "mapper/matches/fixed_keypoints.h"
#include "mapper/matches/pairwise_keypoints.h"

namespace linf {
namespace {

/// Several keypoints may become one, so a match that arises twice is kept once.
void replace_keypoints(const KeypointMap& replacements, Database& database) {
  for (ImagePair& pair : database.pairs) {
    for (auto& [first, second] : pair.matches) {
      first = replacements[pair.first][first];
      second = replacements[pair.second][second];
    }
    std::erase_if(pair.matches, [](const auto& match) { return match[0] < 0 || match[1] < 0; });
    pair.matches = sorted_unique(std::move(pair.matches));
  }
}

}  // namespace

std::optional<Database> clean_matches(const Database& database, const PairOptions& options,
                                      const RunControl& run) {
  std::optional<Database> changed;
  if (!std::ranges::all_of(database.pairs, &ImagePair::is_verified))
    changed = verify_matches(database, options, run);
  const auto find = [&](const auto& finder) {
    const Stage stage(changed ? *changed : database, {options}, run);
    stage.begin("matches");
    return stage.run([&] { return finder(stage); });
  };
  const auto apply = [&](const KeypointMap& replacements, std::string warning) {
    if (!changed) changed = database;
    replace_keypoints(replacements, *changed);
    changed->warnings.push_back(std::move(warning));
  };
  if (const auto merged = find(merge_pairwise_keypoints)) {
    apply(merged->replacements,
          fmt::format("Each pair has keypoints of its own, as from a dense matcher, so those "
                      "within {} px of each other were taken as one.",
                      merged->radius));
  }
  if (const auto fixed = find(find_fixed_keypoints)) {
    apply(fixed->replacements,
          fmt::format("Not used: {} in {}, which stay at one pixel while the scene moves, as on an "
                      "overlay, a bonnet or a turntable's backdrop.",
                      io::counted(fixed->keypoints, "keypoint"),
                      io::counted(fixed->images, "image")));
  }
  if (changed) run.state().validated = nullptr;  // This copy is about to move.
  return changed;
}

}  // namespace linf
