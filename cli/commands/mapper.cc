// 'linf reconstruct' under the flags of 'colmap mapper', 'colmap global_mapper' and 'glomap
// mapper'.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "flags/colmap_flags.h"
#include "flags/option_flags.h"
#include "linf/error.h"
#include "reconstruct_command.h"

namespace linf::cli {
namespace {

constexpr const char* kMapperExamples = R"(Examples:
  linf mapper --database_path database.db --image_path images --output_path sparse
  linf mapper --project_path project.ini
  linf mapper --database_path database.db --input_path sparse/0 --output_path extended

These flags are honoured, after --Mapper. or --GlobalMapper.:
  ba_refine_focal_length, ba_refine_principal_point, ba_refine_extra_params, min_num_matches,
  multiple_models, min_model_size, num_threads, image_list_path, extract_colors, fix_existing_frames
and GLOMAP's --output_format, --BundleAdjustment.optimize_intrinsics and .optimize_principal_point.
Flags that only tune COLMAP's own method are accepted, and named in a note. As in COLMAP, principal
points are held unless a flag frees them; 'linf reconstruct' frees them where that is safe.)";

class Mapper : public ReconstructCommand {
 public:
  void declare(Flags& flags) override {
    flags.describe("'reconstruct' under COLMAP's and GLOMAP's flags", kMapperExamples);
    declare_table(flags, options_, {"threads", "time_limit", "max_error", "use_priors"});
    declare_common(flags);
    flags.others(arguments_);
  }

  Exit run() override {
    options_.refine_principal_point = false;
    options_.lens = "keep";
    const std::map<std::string, Flags::Setter> honoured = honoured_flags();
    std::vector<std::string> names;
    names.reserve(honoured.size());
    for (const auto& [name, set] : honoured) names.push_back(name);
    std::vector<std::string> ignored;
    for (const auto& [name, value] : read_colmap_flags(arguments_, names)) {
      const auto flag = honoured.find(name);
      try {
        if (flag != honoured.end()) flag->second(value);
      } catch (const Error& error) {
        throw Error(fmt::format("--{}: {}", name, error.what()));
      }
      if (flag == honoured.end()) ignored.push_back(name);
    }
    if (database_.empty()) throw Error("--database_path is required; see 'linf mapper --help'");
    if (!output_) throw Error("--output_path is required; see 'linf mapper --help'");
    if (!ignored.empty()) {
      console_.warn(
          fmt::format("These flags tune another mapper's method, and have no effect: --{}",
                      fmt::join(ignored, ", --")));
    }
    if (!extracts_colours_) image_folder_.reset();
    if (input_) {
      from_ = {*input_};
      writes_one_model_ = true;
      options_.multiple_models = false;
      if (fixes_existing_) options_.keep = Keep::poses;
    }
    return ReconstructCommand::run();
  }

 private:
  template <typename T>
  static Flags::Setter into(T& target) {
    return [&target](const std::string& text) { parse(text, target); };
  }
  /// A project file lists every path, with the unused ones empty.
  static Flags::Setter into_path(std::optional<Path>& target) {
    return [&target](const std::string& text) {
      target = text.empty() ? std::nullopt : std::optional<Path>(text);
    };
  }
  static Flags::Setter at_least(int least, int& target) {
    return [least, &target](const std::string& text) {
      parse(text, target);
      target = std::max(least, target);
    };
  }
  /// For a flag that asks for a job that linf does not do, unless it is off or empty.
  static Flags::Setter refused(const std::string& advice) {
    return [advice](const std::string& text) {
      if (!text.empty() && text != "0" && text != "false")
        throw Error("linf cannot do that: " + advice);
    };
  }

  std::map<std::string, Flags::Setter> honoured_flags() {
    const auto refine_intrinsics = [this](const std::string& text) {
      parse(text, options_.refine_focal_length);
      options_.refine_distortion = options_.refine_focal_length;
    };
    const auto set_format = [this](const std::string& text) {
      if (text != "bin" && text != "txt")
        throw Error(fmt::format("expected bin or txt, not '{}'", text));
      format_ = text == "bin" ? Format::colmap_binary : Format::colmap_text;
    };
    std::map<std::string, Flags::Setter> flags{
        {"database_path", into(database_)},
        {"project_path", [this](const std::string& path) { files_.also_reads(path); }},
        {"image_path", into_path(image_folder_)},
        {"output_path", into(output_)},
        {"image_list_path", into_path(image_list_)},
        {"output_format", set_format},
        {"input_path", into_path(input_)},
        {"Mapper.fix_existing_frames", into(fixes_existing_)},
        {"Mapper.fix_existing_images", into(fixes_existing_)},
        {"Mapper.constant_camera_list_path",
         refused("the ba_refine flags hold all the lenses or none")},
        {"Mapper.constant_rig_list_path", refused("known rigs are always held")},
        {"BundleAdjustment.optimize_intrinsics", refine_intrinsics},
        {"BundleAdjustment.optimize_principal_point", into(options_.refine_principal_point)}};
    for (const std::string prefix : {"Mapper.", "GlobalMapper."}) {
      flags.insert({{prefix + "ba_refine_focal_length", into(options_.refine_focal_length)},
                    {prefix + "ba_refine_principal_point", into(options_.refine_principal_point)},
                    {prefix + "ba_refine_extra_params", into(options_.refine_distortion)},
                    {prefix + "min_num_matches",
                     at_least(ReconstructOptions::kLeastMatches, options_.min_matches)},
                    {prefix + "multiple_models", into(options_.multiple_models)},
                    {prefix + "min_model_size", at_least(2, options_.min_model_size)},
                    {prefix + "num_threads", at_least(0, options_.threads)},
                    {prefix + "extract_colors", into(extracts_colours_)},
                    {prefix + "image_list_path", into_path(image_list_)}});
    }
    return flags;
  }

  std::vector<std::string> arguments_;
  std::optional<Path> input_;
  bool fixes_existing_ = false;
  bool extracts_colours_ = true;
};

}  // namespace

std::unique_ptr<Command> mapper_command() { return std::make_unique<Mapper>(); }

}  // namespace linf::cli
