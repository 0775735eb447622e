#include <algorithm>
#include <array>
#include <boost/locale/utf.hpp>
#include <iterator>
#include <utility>

#include "common/base/text.hpp"
#include "server/describe/cues.hpp"

namespace dmcast::server::describe {
namespace {

constexpr std::string_view style_letters = "ibu";
constexpr std::string_view no_break_space = "\u00a0";

/// Writes text in which every tag is closed, and nothing else can be taken for markup.
class CueWriter {
 public:
  void set_style(char letter, bool on) {
    if (const std::size_t place = style_letters.find(letter); place != std::string_view::npos)
      wanted_[place] = on;
  }
  void reset_styles() { wanted_ = {}; }

  void add(std::string_view text) {
    for (const char c : text) {
      if (c == '\n' || c == ' ' || c == '\t') {
        if (!text_.empty() && gap_ != '\n') gap_ = c == '\n' ? '\n' : ' ';
      } else if (static_cast<unsigned char>(c) >= ' ' && c != '\x7f') {
        add_visible(c);
      }
    }
  }

  std::string finish() {
    close_styles();
    return std::move(text_);
  }

 private:
  using Styles = std::array<bool, style_letters.size()>;

  void add_visible(char c) {
    if (open_ != wanted_) close_styles();
    if (gap_ != '\0') text_ += std::exchange(gap_, '\0');
    for (std::size_t i = 0; i < open_.size(); ++i) {
      if (wanted_[i] && !std::exchange(open_[i], true)) text_ += {'<', style_letters[i], '>'};
    }
    text_ += c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : std::string_view(&c, 1);
  }

  void close_styles() {
    for (std::size_t i = open_.size(); i-- > 0;) {
      if (std::exchange(open_[i], false)) text_ += {'<', '/', style_letters[i], '>'};
    }
  }

  std::string text_;
  char gap_ = '\0';
  Styles wanted_{};
  Styles open_{};
};

/// What lies between the text's first character and `last`, if that comes soon and on the same line.
std::optional<std::string_view> enclosed(std::string_view text, char last, std::size_t longest) {
  const std::array<char, 3> stops{last, '\n', text[0]};
  const std::size_t end = text.substr(0, longest).find_first_of(stops.data(), 1, stops.size());
  if (end == std::string_view::npos || text[end] != last) return std::nullopt;
  return text.substr(1, end - 1);
}

/// Takes what ASS has between braces. `drawing` says whether what follows is a shape, and no text.
void apply_overrides(std::string_view overrides, CueWriter& writer, bool& drawing) {
  for (const std::string_view word : split(split_once(overrides, '\\').second, '\\')) {
    if (word.starts_with('r')) writer.reset_styles();
    const auto value = word.empty() ? std::nullopt : parse_number<unsigned>(word.substr(1));
    if (!value) continue;
    if (word[0] == 'p') drawing = *value > 0;
    writer.set_style(word[0], *value == 1 || *value >= 700);  // bold may be given as a weight
  }
}

/// False for what only looks like a tag, as in "a <- b -> c".
bool apply_tag(std::string_view tag, CueWriter& writer) {
  const bool closes = tag.starts_with('/');
  const std::string name =
      to_lower(tag.substr(closes ? 1 : 0, tag.find_first_of(" ./", 1) - (closes ? 1 : 0)));
  const bool is_time = !name.empty() && name.find_first_not_of("0123456789:") == std::string::npos &&
                       name.find(':') != std::string::npos;
  if (!is_time && (name.empty() || name[0] < 'a' || name[0] > 'z')) return false;
  if (name.size() == 1) writer.set_style(name[0], !closes);
  if (name == "em" || name == "strong") writer.set_style(name == "em" ? 'i' : 'b', !closes);
  if (name == "br") writer.add("\n");
  return true;
}

std::optional<std::string> entity_text(std::string_view name) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 8> named{
      {{"amp", "&"},
       {"lt", "<"},
       {"gt", ">"},
       {"quot", "\""},
       {"apos", "'"},
       {"nbsp", no_break_space},
       {"lrm", "\u200e"},
       {"rlm", "\u200f"}}};
  for (const auto& [known, text] : named) {
    if (name == known) return std::string(text);
  }
  if (!name.starts_with('#')) return std::nullopt;
  const bool hex = name.starts_with("#x");
  unsigned code = 0;
  const char* end = name.data() + name.size();
  if (std::from_chars(name.data() + (hex ? 2 : 1), end, code, hex ? 16 : 10).ptr != end ||
      !boost::locale::utf::is_valid_codepoint(code))
    return std::nullopt;
  std::string text;
  boost::locale::utf::utf_traits<char>::encode(code, std::back_inserter(text));
  return text;
}

/// Takes a line break or a hard space of ASS from the front of the text, if one is there.
bool take_escape(std::string_view& text, CueWriter& writer) {
  if (!text.starts_with("\\N") && !text.starts_with("\\h")) return false;
  writer.add(text[1] == 'N' ? "\n" : no_break_space);
  text.remove_prefix(2);
  return true;
}

}  // namespace

std::string cue_text_of_html(std::string_view text) {
  CueWriter writer;
  for (bool drawing = false; !text.empty();) {
    if (take_escape(text, writer)) continue;
    std::size_t taken = 1;
    const auto tag = text[0] == '<' ? enclosed(text, '>', 1000) : std::nullopt;
    const auto name = text[0] == '&' ? enclosed(text, ';', 12) : std::nullopt;
    // SubRip files often borrow from ASS, as in {\an8}.
    const auto overrides = text.starts_with("{\\") ? enclosed(text, '}', 1000) : std::nullopt;
    if (tag && apply_tag(*tag, writer)) {
      taken = tag->size() + 2;
    } else if (const auto entity = entity_text(name.value_or("")); entity && name) {
      writer.add(*entity);
      taken = name->size() + 2;
    } else if (overrides) {
      apply_overrides(*overrides, writer, drawing);
      taken = overrides->size() + 2;
    } else {
      writer.add(text.substr(0, 1));
    }
    text.remove_prefix(taken);
  }
  return writer.finish();
}

std::string cue_text_of_ass(std::string_view text) {
  CueWriter writer;
  for (bool drawing = false; !text.empty();) {
    if (take_escape(text, writer)) continue;
    if (const auto overrides = text[0] == '{' ? enclosed(text, '}', text.size()) : std::nullopt) {
      apply_overrides(*overrides, writer, drawing);
      text.remove_prefix(overrides->size() + 2);
      continue;
    }
    const bool is_escaped = text.starts_with("\\n") || text.starts_with("\\{") || text.starts_with("\\}");
    if (is_escaped) text.remove_prefix(1);
    if (!drawing) writer.add(is_escaped && text[0] == 'n' ? " " : text.substr(0, 1));
    text.remove_prefix(1);
  }
  return writer.finish();
}

}  // namespace dmcast::server::describe
