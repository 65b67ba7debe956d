// What the steps of match_photos share, and the two steps that both passes take.
#pragma once

#include <atomic>
#include <span>
#include <string>
#include <vector>

#include "features/image_pairs.h"
#include "features/matching.h"
#include "linf/features.h"
#include "mapper/stage.h"
#include "pipeline/match_store.h"

namespace linf::pipeline {

/// The clock and the threads of a run, with a count of its stage's items for the progress callback.
class MatchControl {
 public:
  explicit MatchControl(const MatchOptions& options);

  void begin(const std::string& stage, std::size_t items = 0);
  /// For any thread.
  void finish_item() { ++done_; }
  [[nodiscard]] Deadline& deadline() const { return run_.state().deadline; }
  [[nodiscard]] bool is_stopped() const { return deadline().expired(); }
  [[nodiscard]] const RunControl& run() const { return run_; }
  /// For a stage of the mapper, which then stops with this run but shows no steps of its own.
  [[nodiscard]] std::function<bool(const Progress&)> nested_progress() const;

 private:
  std::atomic<int> done_ = 0;
  int total_ = 0;
  RunControl run_;
};

struct RunImage {
  photos::Photo photo;
  StoredImage stored;
  /// Whether they are in memory.
  bool has_features = false;
};

/// `images`, `codes`, `result.database.images` and `result.keypoint_colours` run in step.
struct MatchRun {
  const MatchOptions& options;
  MatchControl& control;
  MatchStore& store;
  MatchResult& result;
  std::vector<RunImage> images;
  std::vector<features::ImageCodes> codes;
  /// Every pair that was tried, ascending, with its verified matches if it has any.
  std::vector<ImagePair> pairs;

  /// Finds and stores the features of these images. Returns the error of each that is damaged.
  std::map<int, std::string> extract(std::span<const int> chosen, const FeatureBudget& budget);
  /// Gives an image its keypoints and colours.
  void adopt(int image, const PhotoFeatures& found);

  /// Matches, verifies and stores these pairs, among the `largest` features of each image.
  void match(std::span<const std::array<int, 2>> chosen, int largest = features::kMaxTargets);
  /// Stores verified pairs, in place of what was known of them.
  void record(std::vector<ImagePair> verified);
  /// Null if it was never tried.
  [[nodiscard]] const ImagePair* find_pair(const std::array<int, 2>& pair) const;
  [[nodiscard]] bool is_settled(const std::array<int, 2>& pair) const {
    return images[pair[0]].stored.is_settled && images[pair[1]].stored.is_settled;
  }
  /// Puts the pairs that have matches into the result's database.
  void publish_pairs();

  /// Whether each full batch is committed as it is finished.
  bool commits_batches = true;
};

}  // namespace linf::pipeline
