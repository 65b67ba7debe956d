#include <fmt/format.h>

#include <algorithm>

#include "flags/model_flags.h"
#include "flags/option_flags.h"
#include "linf/error.h"
#include "linf/known_rotations.h"
#include "output/comparison.h"
#include "output/monitor.h"
#include "scene_command.h"

namespace linf::cli {
namespace {

constexpr const char* kCompareExamples = R"(Examples:
  linf compare dinosaur.pmat corridor.pmat
  linf compare *.pmat --paper-settings -o tables.md
  linf compare *.pmat --paper-settings --literal
  linf compare sparse/0 --norm l2 --algorithm auto,gugat,bisection --json

Each run solves the known-rotation problem without polish. The time limit is for each run.
A run that fails is marked f, and the exit status is then 1. With --literal, the default is
the seven algorithms that the paper prints: all but auto and active-set.)";

template <typename Item>
Flags::Setter list_of(std::vector<Item>& items, Item (*parse_item)(std::string_view)) {
  return [&items, parse_item](const std::string& list) {
    for (const std::string& name : split_list(list)) {
      const Item item = parse_item(name);
      if (std::find(items.begin(), items.end(), item) == items.end()) items.push_back(item);
    }
  };
}

class Compare : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("Run the algorithms side by side, as in the paper's tables", kCompareExamples);
    flags.positional("INPUT", inputs_, "Models, in any format that solve reads");
    flags.value("-o,--output", "FILE", output_, "Write the tables here, not to standard output");
    flags.option("--format", "NAME", "table, markdown, csv or json [by extension, else table]",
                 [this](const std::string& name) {
                   if (name != "table" && name != "markdown" && name != "csv" && name != "json") {
                     throw Error(fmt::format("'{}' is not table, markdown, csv or json", name));
                   }
                   format_ = name;
                 });
    reader_.declare(flags);
    flags.group("Solving");
    flags.option("--norm", "LIST", "Any of l1, l2 and box [l1,l2]", list_of(norms_, parse_norm));
    flags.option("--algorithm", "LIST", "Any that solve takes [all]",
                 list_of(algorithms_, parse_algorithm));
    declare_table(flags, options_, {"tolerance", "max_depth_ratio", "threads", "time_limit"});
    flags.toggle("--no-polish", "Accepted for solve's sake: compare never polishes", [] {});
    declare_search(flags, options_);
    console_.declare(flags);
  }

  Exit run() override {
    options_.polish = false;
    if (norms_.empty()) norms_ = {Norm::l1, Norm::l2};
    if (algorithms_.empty()) {
      algorithms_ = all_algorithms();
      if (options_.search.literal) {
        std::erase(algorithms_, Algorithm::automatic);
        std::erase(algorithms_, Algorithm::active_set);
      }
    }
    for (const Algorithm algorithm : algorithms_) {
      options_.algorithm = algorithm;
      options_.validate();
    }
    Files files;
    reader_.list_inputs(files);
    for (const Path& input : inputs_) files.also_reads(input);
    files.check_output(output_, OutputKind::file);
    // Read every input first, so that a bad one fails before any time is spent.
    std::vector<Model> models;
    models.reserve(inputs_.size());
    for (const Path& input : inputs_) {
      require_a_track(models.emplace_back(reader_.read(input, console_)).scene, input);
    }

    for (std::size_t i = 0; i < models.size(); ++i) {
      for (const Norm norm : norms_) {
        if (!Monitor::interrupted()) compare(short_name(inputs_[i]), models[i], norm);
      }
    }
    console_.json().update({{"runs", to_json(comparisons_)}});
    if (output_) files.add_file(*output_, text());
    files.finish(Monitor::interrupted() ? Status::cancelled : Status::converged, console_);
    if (console_.wants_json()) {
      console_.finish();
    } else if (!output_) {
      print(text());
    }
    return any_failed_ || Monitor::interrupted() ? Exit::fell_short : Exit::success;
  }

 private:
  // The last part of the path, unless that would make two inputs look alike.
  [[nodiscard]] std::string short_name(const Path& input) const {
    const auto alike = [&](const Path& other) { return last_part(other) == last_part(input); };
    return std::count_if(inputs_.begin(), inputs_.end(), alike) > 1 ? input.string()
                                                                    : last_part(input);
  }

  void compare(const std::string& name, const Model& model, Norm norm) {
    const Scene& scene = model.scene;
    comparisons_.push_back(
        {name, scene.cameras.size(), scene.points.size(), scene.observations.size(), norm});
    options_.norm = norm;
    for (const Algorithm algorithm : algorithms_) {
      if (Monitor::interrupted()) return;
      options_.algorithm = algorithm;
      Monitor monitor(console_.quiet(), fmt::format("{} {}", to_string(norm), to_string(algorithm)),
                      "px");
      const KnownRotationsResult result =
          solve_known_rotations(scene, monitor.watch(options_), {.rig_links = model.rig_links});
      comparisons_.back().runs.push_back(static_cast<const Summary&>(result));
      any_failed_ = any_failed_ || failed(result);
    }
  }

  [[nodiscard]] std::string text() const {
    const Path extension = format_.empty() && output_ ? output_->extension() : Path();
    if (format_ == "markdown" || extension == ".md") return to_markdown(comparisons_);
    if (format_ == "csv" || extension == ".csv") return to_csv(comparisons_);
    if (format_ == "json" || extension == ".json") return console_.json_text();
    return to_table(comparisons_);
  }

  std::vector<Path> inputs_;
  std::optional<Path> output_;
  std::string format_;
  std::vector<Norm> norms_;
  std::vector<Algorithm> algorithms_;
  Options options_;
  ModelReader reader_;
  Console console_;
  std::vector<Comparison> comparisons_;
  bool any_failed_ = false;
};

}  // namespace

std::unique_ptr<Command> compare_command() { return std::make_unique<Compare>(); }

}  // namespace linf::cli
