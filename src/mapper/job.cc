#include "mapper/job.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/names.h"
#include "io/message.h"
#include "io/tables/image_keys.h"
#include "linf/error.h"

namespace linf {

void ReconstructOptions::validate() const {
  if (!(std::isfinite(max_error) && max_error > 0)) {
    throw Error(fmt::format("max_error must be a finite number above 0, not {}", max_error));
  }
  if (min_matches < kLeastMatches) {
    throw Error(fmt::format("min_matches must be {} or more, not {}", kLeastMatches, min_matches));
  }
  if (min_model_size < 2) {
    throw Error(fmt::format("min_model_size must be 2 or more, not {}", min_model_size));
  }
  if (keep != Keep::nothing && poses.empty())
    throw Error(fmt::format("keep is {}, but no poses are given", to_string(keep)));
  Options{.threads = threads, .time_limit = time_limit}.validate();
}

constexpr Names<Keep, 3> kKeeps{"thing to keep", {"nothing", "rotations", "poses"}};

std::string_view to_string(Keep keep) { return kKeeps.of(keep); }
Keep parse_keep(std::string_view name) { return kKeeps.parse(name); }

std::string_view to_string(PairVerdict verdict) {
  constexpr Names<PairVerdict, 4> kVerdicts{"verdict",
                                            {"used", "too-few-matches", "rejected", "unused"}};
  return kVerdicts.of(verdict);
}

Job::Job(const Database& input, const ReconstructOptions& settings)
    : database(input),
      options(settings),
      deadline(Options{.time_limit = settings.time_limit, .progress = settings.progress}),
      is_selected_(input.images.size(), settings.image_names.empty()) {
  options.validate();
  database.validate();
  anchors = Anchors(database, options, warnings);
  if (options.image_names.empty()) return;
  std::vector<std::string> absent;
  is_selected_ = io::ImageKeys(database).select(options.image_names, absent);
  io::note_images("The database lacks", absent, warnings);
}

bool Job::is_usable(const ImagePair& pair) const {
  return pair.is_verified && std::ssize(pair.matches) >= options.min_matches &&
         selects(pair.first) && selects(pair.second);
}

void Job::begin(const std::string& stage) {
  (void)stage_times();
  if (deadline.reason() != Status::not_solved) return;
  stage_ = stage;
  deadline.show_stage(stage);
  (void)deadline.expired();
}

std::vector<StageTime> Job::stage_times() {
  const double now = deadline.seconds();
  if (stage_.empty()) return times_;
  const auto known = std::ranges::find(times_, stage_, &StageTime::stage);
  (known == times_.end() ? times_.emplace_back(StageTime{stage_}) : *known).seconds +=
      now - stage_start_;
  stage_start_ = now;
  return times_;
}

}  // namespace linf
