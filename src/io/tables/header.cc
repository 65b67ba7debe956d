#include "io/tables/header.h"

#include <algorithm>
#include <map>

#include "io/tokenizer.h"

namespace linf::io {
namespace {

// "X1 (px)" and "x_1" are both x1.
std::string column_key(std::string_view title) {
  std::string key = lowercase(title.substr(0, title.find_first_of("([")));
  std::erase_if(key, [](char c) {
    return c == ' ' || c == '_' || c == '-' || c == '.' || c == ',' || c == '#';
  });
  return key;
}

// The titles that a column may have, its own first. A ? stands for the letter of its axis.
Fields titles_for(std::string_view column) {
  static const std::map<std::string, std::string_view> kOthers{
      {"name", "imagename filename image file imagefile photo label"},
      {"i", "from source src"},
      {"j", "to target dst"},
      {"?", "t? p? c? pos? position? centre? center? ?m"},
      {"x", "east easting e"},
      {"y", "north northing n"},
      {"z", "up u height altitude alt elevation h"},
      {"latitude", "lat gpslatitude"},
      {"longitude", "lon lng long gpslongitude"},
      {"altitude", "alt gpsaltitude height elevation ele h z"},
      {"halfwidth",
       "accuracy acc sigma std stddev sd uncertainty error err tolerance tol radius precision half "
       "hw h r s halfwidthm accuracym"},
      {"h?",
       "s? d? e? r? sd? sigma? std? acc? accuracy? err? error? tol? half? halfwidth? hw? ?sigma "
       "?std ?acc ?accuracy ?error"},
      {"q?", "quat? quaternion? orientation? rot? r? ?"},
      {"t?", "p? c? pos? position? ?"},
      {"d?", "t? v? n? u? dir? direction? ?"},
      {"c?", "pp? p? ?"},
      {"x1", "u1 xa xl xleft leftx srcx x u"},
      {"y1", "v1 ya yl yleft lefty srcy y v"},
      {"x2", "u2 xb xr xright rightx dstx x' xp u' x u"},
      {"y2", "v2 yb yr yright righty dsty y' yp v' y v"}};
  const std::string key = column_key(column);
  Fields titles{key};
  for (const std::string& pattern : {key.substr(0, key.size() - 1) + '?', key}) {
    const auto found = kOthers.find(pattern);
    if (found == kOthers.end() || (pattern != key && key.back() < 'w')) continue;
    for (const std::string_view other : split_words(found->second)) {
      std::ranges::replace(titles.emplace_back(other), '?', key.back());
    }
  }
  return titles;
}

bool is_among(const std::string& key, std::string_view words) {
  return std::ranges::count(split_words(words), key) > 0;
}

// x0 y0 x1 y1, or r00 to r22.
void count_from_one(Fields& keys) {
  const auto has = [&](const char* key) { return std::ranges::count(keys, key) > 0; };
  if (!has("r00") && !(has("x0") && !has("x2")) && !(has("u0") && !has("u2"))) return;
  for (std::string& key : keys) {
    for (char& c : key) c = c >= '0' && c <= '2' ? static_cast<char>(c + 1) : c;
  }
}

}  // namespace

Header read_header(Fields titles, const RowLayout& layout, bool has_names) {
  std::ranges::transform(titles, titles.begin(), column_key);
  while (!titles.empty() && titles.back().empty()) titles.pop_back();
  count_from_one(titles);
  // R writes no title above the names of the rows.
  if (layout.needs_name && titles.size() == layout.columns.size() &&
      std::ranges::find_first_of(titles, titles_for("name")) == titles.end()) {
    titles.emplace(titles.begin());
  }
  Header header{.width = titles.size(), .opens_with = layout.columns.front()};
  std::vector<bool> taken(header.width + 1, false);
  const auto take = [&](std::size_t place) {
    taken[place] = place < header.width;
    return place;
  };
  const auto find = [&](std::string_view column) {
    for (const std::string& title : titles_for(column)) {
      for (std::size_t i = 0; i < header.width; ++i) {
        if (!taken[i] && titles[i] == title) return take(i);
      }
    }
    return header.width;
  };
  const auto first_free = [&] { return take(std::ranges::find(taken, false) - taken.begin()); };

  for (const std::string_view column : layout.columns) header.columns.push_back(find(column));
  for (std::size_t i = 0; i < layout.columns.size(); ++i) {
    const std::string_view column = layout.columns[i];
    std::size_t& place = header.columns[i];
    if (place < header.width) {
      ++header.understood;
    } else if (column == "i" || column == "j") {  // Like a name, a camera's number has any title.
      place = first_free();
    }
    if (place == header.width)
      header.lacking.append(header.lacking.empty() ? "" : ", ").append(column);
  }
  header.name = has_names ? find("name") : header.width;
  if (has_names && header.name == header.width) header.name = first_free();
  for (const std::string& key : titles) {
    const bool degrees =
        is_among(key, "lat lon lng long latitude longitude gpslatitude gpslongitude");
    header.is_geographic = header.is_geographic || degrees;
    header.understood += (degrees && header.opens_with != "latitude") ||
                                 is_among(key, "omega phi kappa yaw pitch roll heading")
                             ? 1
                             : 0;
  }
  const std::size_t names = has_names ? 1 : 0;
  header.is_usual = header.width == names + layout.columns.size() && header.columns[0] == names &&
                    std::ranges::is_sorted(header.columns);
  return header;
}

}  // namespace linf::io
