#include "output/json.h"

#include <nlohmann/json.hpp>

namespace linf::cli {

Json::Json(double number) : text_(nlohmann::json(number).dump()) {}

// ASCII, so that no name reaches a terminal as a control code.
Json::Json(std::string_view text)
    : text_(nlohmann::json(text).dump(-1, ' ', /*ensure_ascii=*/true,
                                      nlohmann::json::error_handler_t::replace)) {}

Json Json::object(std::initializer_list<Member> members) { return Json().add(members); }

Json& Json::add(std::initializer_list<Member> members) {
  for (const auto& [key, value] : members) append(Json(key).text_ + ": " + value.text_);
  return *this;
}

void Json::append(const std::string& item) {
  text_.insert(text_.size() - 1, text_.size() > 2 ? ", " + item : item);
}

void add_summary(Json& object, const Summary& summary) {
  object.add({{"status", to_string(summary.status)},
              {"message", summary.message},
              {"max_error", summary.max_error},
              {"lower_bound", summary.lower_bound},
              {"norm", to_string(summary.norm)},
              {"algorithm", to_string(summary.algorithm)},
              {"subproblems", summary.subproblems},
              {"newton_steps", summary.newton_steps},
              {"safeguard_steps", summary.safeguard_steps},
              {"seconds", summary.seconds},
              {"polish_seconds", summary.polish_seconds}});
}

}  // namespace linf::cli
