#include <fmt/format.h>

#include <algorithm>

#include "flags/known_flags.h"
#include "flags/model_flags.h"
#include "linf/certificate.h"
#include "linf/error.h"
#include "linf/report.h"
#include "output/describe.h"
#include "output/labels.h"
#include "rotation_input.h"

namespace linf::cli {
namespace {

constexpr const char* kVerifyExamples = R"(Examples:
  linf solve sparse/0 --certificate proof.json
  linf verify sparse/0 proof.json
  linf verify sparse/0 proof.json --norm l2 --max-depth-ratio 1e6 --centre-boxes gps.csv
  linf verify matches.txt homography-proof.json

Give the input, and the flags for reading it, that the solve had. What the flags leave of the claim
is taken from the certificate, and printed. Any flag for known positions replaces all of its own.
Exit status: 0 all that it claims follows, 1 it does not, 2 bad usage or input.)";

class Verify : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("Check a certificate without the solver", kVerifyExamples);
    flags.positional("INPUT", input_,
                     "The model, matches, directions or relative rotations that were solved");
    flags.positional("CERTIFICATE", path_, "As written by --certificate");
    flags.group("The claim to check, in place of the certificate's own");
    flags.option("--problem", "NAME",
                 "known-rotations, triangulation, resection-position,\n"
                 "resection-matrix, homography, motion or rotations",
                 [this](const std::string& name) { claim_.problem = parse_problem(name); });
    flags.option("--norm", "NORM", "l2, l1 or box",
                 [this](const std::string& name) { claim_.norm = parse_norm(name); });
    flags.value("--max-depth-ratio", "D", claim_.max_depth_ratio,
                "The largest depth is at most D times the smallest");
    flags.value("--label", "K", label_, "For a homography: only the matches with this label");
    known_.declare(flags);
    reader_.declare(flags);
    console_.declare(flags);
  }

  Exit run() override {
    certificate_ = read_certificate(path_);
    if (!claim_.problem && known_.any_given()) claim_.problem = Problem::known_rotations;
    if (!claim_.problem && label_) claim_.problem = Problem::homography;
    const Problem problem = claim_.problem.value_or(certificate_.problem);
    if (known_.any_given() && problem != Problem::known_rotations) {
      throw Error("known positions go only with the problem known-rotations");
    }
    if (label_ && problem != Problem::homography) {
      throw Error("--label goes only with the problem homography");
    }
    const Verification outcome = problem == Problem::rotations    ? check_rotations()
                                 : problem == Problem::homography ? check_matches()
                                 : problem == Problem::motion     ? check_directions()
                                                                  : check_model();
    describe(outcome, problem);
    console_.finish();
    return outcome.valid ? Exit::success : Exit::fell_short;
  }

 private:
  static constexpr std::size_t kRemovedShown = 6;

  /// The certificate may have chosen the reader, so an Error also says what input was expected.
  template <typename Read>
  auto read_as(std::string_view kind, const Read& read) const {
    try {
      return read();
    } catch (const Error& error) {
      throw Error(fmt::format("{} (the claim is about {})", error.what(), kind));
    }
  }

  Verification check_matches() {
    const Matches matches = read_as("a homography's matches", [&] { return read_matches(input_); });
    if (label_) remove_other_rows(matches, rows_with_label(matches, label_, input_), certificate_);
    describe_removed("match", matches.first.rows(),
                     [](int k) { return fmt::format("match {}", k); });
    return verify_homography(matches.first, matches.second, certificate_, claim_);
  }

  Verification check_directions() {
    std::vector<std::string> warnings;
    const Directions input = read_as("directions between cameras", [&] {
      return read_directions(input_, reader_.rotations(), &warnings);
    });
    console_.warn(warnings);
    describe_removed("direction", input.directions.size(),
                     [&](int k) { return direction_name(input.directions[k]); });
    return verify_motion(input, certificate_, claim_);
  }

  Verification check_rotations() {
    const RotationGraph graph =
        read_as("relative rotations", [&] { return read_relative_rotations(input_, 0, console_); });
    describe_removed("edge", graph.edges.size(), [&](int k) {
      return fmt::format("edge {} to {}", graph.ids[graph.edges[k].first],
                         graph.ids[graph.edges[k].second]);
    });
    return verify_rotations(graph, certificate_, claim_);
  }

  Verification check_model() {
    Model model = reader_.read(input_, console_);
    if (known_.any_given()) claim_.known = known_.read(model, console_);
    const Naming naming = naming_of(model);
    const std::vector<Observation>& observations = model.scene.observations;
    if (describe_removed("observation", observations.size(),
                         [&](int k) { return observation_name(naming, observations[k]); })) {
      describe_ids("removed_ids", model, certificate_.removed, console_);
    }
    return verify(model.scene, certificate_, claim_);
  }

  /// False if the certificate names terms that the input lacks, which verifying will report.
  bool describe_removed(std::string_view term, std::size_t count,
                        const std::function<std::string(int)>& name) {
    const std::vector<int>& removed = certificate_.removed;
    const auto is_absent = [&](int k) { return static_cast<std::size_t>(k) >= count; };
    if (std::ranges::any_of(removed, is_absent)) return false;
    if (removed.empty() && !certificate_.outliers) return true;
    const std::string cause =
        certificate_.outliers ? fmt::format(", under --outliers {}", *certificate_.outliers) : "";
    removed_rows_.push_back(fmt::format("{} of {}{}; the proof covers the {} kept", removed.size(),
                                        counted(count, term), cause,
                                        count - std::min(count, removed.size())));
    for (std::size_t i = 0; i < std::min(removed.size(), kRemovedShown); ++i) {
      removed_rows_.push_back(name(removed[i]));
    }
    if (removed.size() > kRemovedShown) {
      removed_rows_.push_back(
          fmt::format("and {} more, which --json lists", removed.size() - kRemovedShown));
    }
    return true;
  }

  void describe(const Verification& outcome, Problem problem) {
    const std::string_view unit = problem == Problem::motion      ? "degrees"
                                  : problem == Problem::rotations ? "in chordal cost"
                                                                  : "px";
    const Norm norm = claim_.norm.value_or(certificate_.norm);
    const double max_depth_ratio = claim_.max_depth_ratio.value_or(certificate_.max_depth_ratio);
    const KnownPositions known = claim_.known.value_or(certificate_.known);
    console_.row("certificate",
                 fmt::format("{}: {}", outcome.valid ? "valid" : "NOT VALID", outcome.message));
    console_.row("claimed",
                 fmt::format("{} {}", format_lower_bound(certificate_.lower_bound), unit));
    const std::string grounds =
        problem == Problem::rotations
            ? ""
            : fmt::format(" ({}, depth ratio at most {:g}), from {}", to_string(norm),
                          max_depth_ratio, counted(certificate_.forces.size(), "force"));
    console_.row("lower bound",
                 fmt::format("{} {}{}", format_lower_bound(outcome.lower_bound), unit, grounds));
    for (std::size_t i = 0; i < removed_rows_.size(); ++i) {
      console_.row(i == 0 ? "removed" : "", removed_rows_[i]);
    }
    if (outcome.least_outliers > 0) {
      console_.row("conflicts",
                   fmt::format("{}, so at least that many are wrong", outcome.least_outliers));
    }
    if (outcome.boxes > 0) console_.row("boxes", fmt::format("{} proved", outcome.boxes));
    // The known positions come from the certificate alone, so the user has to check them.
    if (!claim_.known && !known.empty()) {
      console_.warn("the bound assumes the certificate's own " + to_string(known));
    }
    console_.json().update(
        {{"valid", outcome.valid},
         {"message", outcome.message},
         {"lower_bound", outcome.lower_bound},
         {"claimed_lower_bound", certificate_.lower_bound},
         {"norm", to_string(norm)},
         {"max_depth_ratio", max_depth_ratio},
         {"problem", to_string(problem)},
         {"known", Json::object({{"fixed_cameras", known.fixed_cameras.size()},
                                 {"fixed_points", known.fixed_points.size()},
                                 {"centre_boxes", known.centre_boxes.size()},
                                 {"rig_links", known.rig_links.size()}})},
         {"outliers", certificate_.outliers ? Json(*certificate_.outliers) : Json()},
         {"removed", certificate_.removed},
         {"least_outliers", outcome.least_outliers},
         {"boxes", outcome.boxes}});
  }

  Path input_;
  Path path_;
  Certificate certificate_;
  Claim claim_;
  std::optional<int> label_;
  KnownFlags known_;
  ModelReader reader_;
  Console console_;
  std::vector<std::string> removed_rows_;
};

}  // namespace

std::unique_ptr<Command> verify_command() { return std::make_unique<Verify>(); }

}  // namespace linf::cli
