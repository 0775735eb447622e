#include "config/document.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/node/node.h>
#include <yaml-cpp/parser.h>

#include <map>
#include <sstream>
#include <utility>

#include "common/base/error.hpp"
#include "config/text.hpp"

namespace dmcast::config {
namespace {

std::string too_deep() {
  return fmt::format("nested more than {} levels deep", max_nesting);
}

std::string too_many_values() {
  return fmt::format("more than {} values, counting all that aliases stand for", max_values);
}

/// Turns harmless tabs at the start of a line into spaces, since yaml-cpp refuses some of them, and reports
/// one that may be meant as indentation.
void screen_indentation(std::string& text, Offset line, bool in_brackets, Faults& faults) {
  const std::size_t content = std::min(text.find_first_not_of(" \t", line), text.size());
  const bool matters = !in_brackets && content < text.size() && text[content] != '\n' && text[content] != '#';
  bool tabbed = false;
  for (Offset i = line; i < content; ++i) {
    if (std::exchange(text[i], ' ') == '\t' && !std::exchange(tabbed, true) && matters) {
      faults.add(i, "a tab indents this line; YAML takes only spaces");
    }
  }
  if (std::string_view(text).substr(content).starts_with("\u00a0")) {
    faults.add(static_cast<Offset>(content),
               "a no-break space indents this line; YAML takes only plain spaces");
  }
}

/// Finds what yaml-cpp misreads, or would read whole into memory before its first event.
void screen_text(std::string& text, Faults& faults) {
  constexpr std::size_t hopeless_depth = 1000;  // brackets in quotes are counted too, so leave them room
  std::size_t depth = 0;
  std::size_t separators = 0;
  bool comment = false;
  char before = '\n';
  for (Offset i = 0; i < text.size(); before = text[i++]) {
    if (before == '\n') screen_indentation(text, i, depth > 0, faults);
    const auto c = static_cast<unsigned char>(text[i]);
    if (c < ' ' && c != '\n' && c != '\t') {
      return faults.add(i, fmt::format("control character {:#04x}; this is not a text file", c));
    }
    comment = c != '\n' && (comment || (c == '#' && (before == '\n' || before == ' ' || before == '\t')));
    if (comment) continue;
    if ((c == '[' || c == '{') && ++depth > hopeless_depth) return faults.add(i, too_deep());
    if ((c == ']' || c == '}') && depth > 0) --depth;
    if (c == ',' && ++separators > max_values / 2) return faults.add(i, too_many_values());
  }
}

class DocumentBuilder final : public YAML::EventHandler {
 public:
  explicit DocumentBuilder(Faults& faults) : faults_(faults) {}
  Document take() { return std::move(document_); }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override { anchors_.clear(); }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    finish({{Value::Kind::null, place_of(mark)}, count(mark, 1)}, anchor);
  }

  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& scalar) override {
    const std::string_view text = tag == "?" ? trimmed(scalar) : scalar;  // "?" marks one without quotes
    if (!is_utf8(text)) faults_.add(place_of(mark), "this text is not UTF-8; save the file as UTF-8");
    const Value value{Value::Kind::scalar, place_of(mark),
                      static_cast<std::uint32_t>(document_.scalars.size()),
                      static_cast<std::uint32_t>(text.size())};
    document_.scalars += text;
    // Long text counts as many values, so that aliases cannot multiply it without bound.
    finish({value, count(mark, 1 + text.size() / 64)}, anchor);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw YAML::ParserException(mark, "this alias is inside its own anchor");
    if (open_.size() + found->second.depth > max_nesting) throw YAML::ParserException(mark, too_deep());
    count(mark, found->second.values);
    finish(found->second, YAML::NullAnchor);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Value::Kind::list, mark, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Value::Kind::map, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

  static Offset place_of(const YAML::Mark& mark) { return static_cast<Offset>(std::max(mark.pos, 0)); }

 private:
  /// A value, with its size and depth once its aliases are written out.
  struct Measured {
    Value value;
    std::size_t values = 0;
    std::size_t depth = 0;
  };
  struct StreamDescription {
    Measured whole;
    YAML::anchor_t anchor = YAML::NullAnchor;
    std::vector<Value> items;
  };

  std::size_t count(const YAML::Mark& mark, std::size_t values) {
    if ((values_ += values) > max_values) throw YAML::ParserException(mark, too_many_values());
    return values;
  }

  void open(Value::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    if (open_.size() == max_nesting) throw YAML::ParserException(mark, too_deep());
    open_.push_back({{{kind, place_of(mark)}, count(mark, 1), 1}, anchor});
  }

  void close() {
    StreamDescription closed = std::move(open_.back());
    open_.pop_back();
    closed.whole.value.first = static_cast<std::uint32_t>(document_.children.size());
    closed.whole.value.size = static_cast<std::uint32_t>(closed.items.size());
    document_.children.insert(document_.children.end(), closed.items.begin(), closed.items.end());
    finish(closed.whole, closed.anchor);
  }

  void finish(const Measured& done, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = done;
    if (!open_.empty()) {
      StreamDescription& parent = open_.back();
      parent.items.push_back(done.value);
      parent.whole.values += done.values;
      parent.whole.depth = std::max(parent.whole.depth, done.depth + 1);
    } else if (document_.root.kind == Value::Kind::null) {
      document_.root = done.value;
    } else if (done.value.kind != Value::Kind::null) {
      YAML::Mark mark;
      mark.pos = static_cast<int>(done.value.place);
      throw YAML::ParserException(mark, "a second document begins here; a file holds one topology");
    }
  }

  Faults& faults_;
  Document document_;
  std::vector<StreamDescription> open_;
  std::map<YAML::anchor_t, Measured> anchors_;
  std::size_t values_ = 0;
};

/// yaml-cpp's messages name the parser's state; these name the likely slip.
std::string explain_syntax(const std::string& message) {
  namespace said = YAML::ErrorMsg;
  if (message == said::END_OF_MAP || message == said::END_OF_SEQ) {
    return "this does not line up with what is above; check the indentation, and quote text that holds \": "
           "\"";
  }
  if (message == said::MAP_VALUE) {
    return "a \":\" is out of place; check the indentation and the line above, and quote text that holds \": "
           "\"";
  }
  if (message == said::END_OF_MAP_FLOW) return "a \",\" or the closing \"}\" is missing before this point";
  if (message == said::END_OF_SEQ_FLOW) return "a \",\" or the closing \"]\" is missing before this point";
  if (message == said::UNKNOWN_TOKEN)
    return "nothing in YAML begins with this character; remove it, or quote the text";
  if (message == said::EOF_IN_SCALAR) return "a closing quote is missing before this point";
  if (message.starts_with(said::INVALID_ESCAPE) || message == said::INVALID_HEX) {
    return message + "; put text with backslashes in 'single quotes'";
  }
  return message;
}

}  // namespace

Document parse_document(std::string text, Faults& faults) {
  screen_text(text, faults);
  faults.throw_if_any();
  DocumentBuilder builder(faults);
  const std::size_t false_space = text.find(":\u00a0");
  std::istringstream input(std::move(text));
  try {
    YAML::Parser parser(input);
    // On some stray characters the parser finds empty documents for ever.
    for (std::size_t documents = 1; parser.HandleNextDocument(builder); ++documents) {
      if (documents > max_nesting) throw YAML::ParserException({}, "this is not a YAML document");
    }
  } catch (const YAML::Exception& error) {
    faults.add(DocumentBuilder::place_of(error.mark), explain_syntax(error.msg));
    if (false_space != std::string::npos) {
      faults.add(static_cast<Offset>(false_space + 1),
                 "a no-break space follows the colon; YAML needs a plain one");
    }
    faults.throw_if_any();
  }
  return builder.take();
}

}  // namespace dmcast::config
