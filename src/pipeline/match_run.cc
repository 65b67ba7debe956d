#include "pipeline/match_run.h"

#include <algorithm>
#include <utility>

#include "base/parallel.h"
#include "linf/error.h"

namespace linf::pipeline {
namespace {

// Work is done and stored in batches, which are cut by the data alone. So the file has the same
// bytes at any number of threads, and a run that is killed loses only its last batches. A commit
// waits for the disk, so a batch that is not full waits for the next.
constexpr std::size_t kImagesPerBatch = 128;
constexpr std::size_t kPairsPerBatch = 2048;

std::array<int, 2> images_of(const ImagePair& pair) { return {pair.first, pair.second}; }

}  // namespace

MatchControl::MatchControl(const MatchOptions& options)
    : run_(options.threads, options.time_limit, [this, &options](Progress progress) {
        progress.done = done_;
        progress.total = total_;
        return !options.progress || options.progress(progress);
      }) {}

void MatchControl::begin(const std::string& stage, std::size_t items) {
  done_ = 0;
  total_ = static_cast<int>(items);
  run_.state().begin(stage);
}

std::function<bool(const Progress&)> MatchControl::nested_progress() const {
  return [this](const Progress&) { return !deadline().poll(); };
}

std::map<int, std::string> MatchRun::extract(std::span<const int> chosen,
                                             const FeatureBudget& budget) {
  std::map<int, std::string> damaged;
  std::vector<features::SiftExtractor> extractors(thread_count());
  for (std::size_t first = 0; first < chosen.size() && !control.is_stopped();
       first += kImagesPerBatch) {
    const auto batch = chosen.subspan(first, std::min(kImagesPerBatch, chosen.size() - first));
    std::vector<std::optional<PhotoFeatures>> found(batch.size());
    std::vector<std::string> errors(batch.size());
    parallel_for(batch.size(), [&](std::size_t k) {
      if (control.deadline().poll()) return;
      try {
        // Taken out, since a thread that waits inside may take up another image.
        features::SiftExtractor extractor = std::move(extractors[thread_index()]);
        const PhotoFeatures& own =
            found[k].emplace(find_photo_features(images[batch[k]].photo, budget, extractor));
        extractors[thread_index()] = std::move(extractor);
        codes[batch[k]] = features::codes_of(own.sift);
        adopt(batch[k], own);
      } catch (const Error& error) {
        errors[k] = error.what();
      }
      control.finish_item();
    });
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const StoredImage& stored = images[batch[k]].stored;
      if (const auto& own = found[k]) store.write_features(stored.id, stored.stamp, *own);
      if (!errors[k].empty()) damaged[batch[k]] = errors[k];
    }
    if (commits_batches && batch.size() == kImagesPerBatch) store.commit();
  }
  return damaged;
}

void MatchRun::adopt(int image, const PhotoFeatures& found) {
  std::vector<Keypoint>& keypoints = result.database.images[image].keypoints;
  keypoints.clear();
  for (const features::SiftKeypoint& at : found.sift.keypoints) keypoints.emplace_back(at.x, at.y);
  result.keypoint_colours[image] = found.colours;
  images[image].has_features = true;
}

void MatchRun::match(std::span<const std::array<int, 2>> chosen, int largest) {
  Database& database = result.database;
  for (std::size_t first = 0; first < chosen.size(); first += kPairsPerBatch) {
    const auto batch = chosen.subspan(first, std::min(kPairsPerBatch, chosen.size() - first));
    std::vector<ImagePair> raw(batch.size());
    parallel_for(batch.size(), [&](std::size_t k) {
      if (control.deadline().poll()) return;
      const auto [i, j] = batch[k];
      raw[k] = {i, j, features::match_features(codes[i], codes[j], largest), false};
      control.finish_item();
    });
    if (control.is_stopped()) return;
    database.pairs = raw;
    database = verify_matches(std::move(database), {},
                              RunControl(options.threads, {}, control.nested_progress()));
    std::vector<ImagePair> verified = std::exchange(database.pairs, {});
    if (control.is_stopped()) return;
    store.write_pairs(database, raw);
    record(std::move(verified));
    if (commits_batches && batch.size() == kPairsPerBatch) store.commit();
  }
}

void MatchRun::record(std::vector<ImagePair> verified) {
  store.write_pairs(result.database, verified);
  // Both lists ascend. Of two equal pairs, the union takes the one from the first list.
  std::vector<ImagePair> merged;
  std::set_union(std::move_iterator(verified.begin()), std::move_iterator(verified.end()),
                 std::move_iterator(pairs.begin()), std::move_iterator(pairs.end()),
                 std::back_inserter(merged), [](const ImagePair& a, const ImagePair& b) {
                   return images_of(a) < images_of(b);
                 });
  pairs = std::move(merged);
}

const ImagePair* MatchRun::find_pair(const std::array<int, 2>& pair) const {
  const auto found = std::ranges::lower_bound(pairs, pair, {}, images_of);
  return found != pairs.end() && images_of(*found) == pair ? &*found : nullptr;
}

void MatchRun::publish_pairs() {
  result.database.pairs.clear();
  std::ranges::copy_if(pairs, std::back_inserter(result.database.pairs),
                       [](const ImagePair& pair) { return !pair.matches.empty(); });
}

}  // namespace linf::pipeline
