#include <fmt/core.h>

#include "describe.h"
#include "linf/certificate.h"
#include "linf/report.h"
#include "model_flags.h"

namespace linf::cli {
namespace {

constexpr const char* kExamples = R"(Examples:
  linf solve sparse/0 --certificate proof.json
  linf verify sparse/0 proof.json

Give the input, and the flags for reading it, that the solve had.
Exit status: 0 the bound follows, 1 it does not, 2 bad usage or input.)";

class Verify : public Command {
 public:
  void declare(Flags& flags) override {
    flags.describe("Check a lower bound without the solver", kExamples);
    flags.positional("INPUT", input_, ModelReader::kHelp);
    flags.positional("CERTIFICATE", certificate_, "As written by --certificate");
    reader_.declare(flags);
    console_.declare(flags);
  }

  Exit run() override {
    const Certificate certificate = read_certificate(certificate_);
    const Verification outcome = verify(reader_.read(input_, console_).scene, certificate);
    console_.row("certificate",
                 fmt::format("{}: {}", outcome.valid ? "valid" : "NOT VALID", outcome.message));
    console_.row("claimed", format_lower_bound(certificate.lower_bound) + " px");
    console_.row(
        "lower bound",
        fmt::format("{} px ({}, depth ratio at most {:g}), from {}",
                    format_lower_bound(outcome.lower_bound), to_string(certificate.norm),
                    certificate.max_depth_ratio, counted(certificate.forces.size(), "force")));
    // The scene cannot vouch for these, so whoever relies on the bound has to see them.
    if (!certificate.known.empty()) {
      console_.warn("the bound assumes the certificate's own " + describe(certificate.known));
    }
    console_.json().add({{"valid", outcome.valid},
                         {"message", outcome.message},
                         {"lower_bound", outcome.lower_bound},
                         {"claimed_lower_bound", certificate.lower_bound},
                         {"norm", to_string(certificate.norm)},
                         {"max_depth_ratio", certificate.max_depth_ratio}});
    console_.finish();
    return outcome.valid ? Exit::success : Exit::fell_short;
  }

 private:
  Path input_;
  Path certificate_;
  ModelReader reader_;
  Console console_;
};

}  // namespace

std::unique_ptr<Command> verify_command() { return std::make_unique<Verify>(); }

}  // namespace linf::cli
