#include "server/prepare/demux/language.hpp"

#include <algorithm>

#include "common/base/text.hpp"

namespace dmcast::server::prepare::demux {
namespace {

/// Each word is a language's code in ISO 639-1, and then that in ISO 639-2.
constexpr std::string_view two_and_three_letters =
    "aaaar ababk aeave afafr akaka amamh anarg arara asasm avava ayaym azaze babak bebel bgbul bhbih "
    "bibis bmbam bnben botib brbre bsbos cacat ceche chcha cocos crcre cscze cuchu cvchv cywel dadan "
    "deger dvdiv dzdzo eeewe elgre eneng eoepo esspa etest eubaq faper ffful fifin fjfij fofao frfre "
    "fyfry gagle gdgla glglg gngrn guguj gvglv hahau heheb hihin hohmo hrhrv hthat huhun hyarm hzher "
    "iaina idind ieile igibo iiiii ikipk ioido isice itita iuiku jajpn jvjav kageo kgkon kikik kjkua "
    "kkkaz klkal kmkhm knkan kokor krkau kskas kukur kvkom kwcor kykir lalat lbltz lglug lilim lnlin "
    "lolao ltlit lulub lvlav mgmlg mhmah mimao mkmac mlmal mnmon mrmar msmay mtmlt mybur nanau nbnob "
    "ndnde nenep ngndo nldut nnnno nonor nrnbl nvnav nynya ococi ojoji omorm orori ososs papan pipli "
    "plpol pspus ptpor quque rmroh rnrun rorum rurus rwkin sasan scsrd sdsnd sesme sgsag sisin skslo "
    "slslv smsmo snsna sosom sqalb srsrp ssssw stsot susun svswe swswa tatam tetel tgtgk ththa titir "
    "tktuk tltgl tntsn toton trtur tstso tttat twtwi tytah uguig ukukr ururd uzuzb veven vivie vovol "
    "wawln wowol xhxho yiyid yoyor zazha zhchi zuzul inind iwheb jiyid ";

/// The same for the codes that ISO 639-2 has besides, and some that subtitle sites have made up.
constexpr std::string_view other_three_letters =
    "bobod csces cycym dedeu elell eueus fafas frfra hyhye isisl kakat mimri mkmkd msmsa mymya nlnld roron "
    "skslk sqsqi zhzho zhchs zhcht ptpob hrscr srscc ";
constexpr std::string_view english_names =
    "ararabic bgbulgarian bnbengali cacatalan csczech dadanish degerman elgreek enenglish esspanish "
    "etestonian fapersian fifinnish frfrench hehebrew hihindi hrcroatian huhungarian idindonesian "
    "isicelandic ititalian jajapanese kokorean ltlithuanian lvlatvian msmalay nldutch nonorwegian plpolish "
    "ptportuguese roromanian rurussian skslovak slslovenian srserbian svswedish tatamil ththai tltagalog "
    "trturkish ukukrainian ururdu vivietnamese zhchinese ";

std::string two_letters_for(std::string_view longer) {
  for (const std::string_view table : {two_and_three_letters, other_three_letters, english_names}) {
    for (const std::string_view word : split(table, ' ')) {
      if (word.size() > 2 && word.substr(2) == longer) return std::string(word.substr(0, 2));
    }
  }
  return "";
}

/// "-BR", "-Hant" or "-419" from what follows the language in a tag, or else nothing.
std::string region_or_script(std::string_view tag) {
  const std::size_t dash = tag.find_first_of("-_");
  std::string part = dash == std::string_view::npos ? "" : to_lower(tag.substr(dash + 1));
  const bool letters = std::ranges::all_of(part, [](char c) { return c >= 'a' && c <= 'z'; });
  if (part.size() == 3 && parse_number<unsigned>(part)) return "-" + part;
  if (!letters || (part.size() != 2 && part.size() != 4)) return "";
  for (std::size_t i = 0; i < (part.size() == 2 ? 2U : 1U); ++i)
    part[i] = static_cast<char>(part[i] - 'a' + 'A');
  return "-" + part;
}

}  // namespace

std::string language_code(std::string_view tag) {
  std::string code = to_lower(tag.substr(0, tag.find_first_of("-_,")));
  if (code.find_first_not_of("abcdefghijklmnopqrstuvwxyz") != std::string::npos || code == "und") return "";
  if (code.size() != 2) return code.size() == 3 ? code : "";
  for (const std::string_view word : split(two_and_three_letters, ' ')) {
    if (word.starts_with(code)) return std::string(word.substr(2));
  }
  return "";
}

std::string language_tag(std::string_view tag) {
  const std::string code = language_code(tag);
  if (code.empty()) return "";
  const std::string shorter = two_letters_for(code);
  return (shorter.empty() ? code : shorter) + region_or_script(tag);
}

std::string language_named(std::string_view word) {
  const std::string first = to_lower(word.substr(0, word.find_first_of("-_")));
  const std::string rest = region_or_script(word);
  if (rest.empty() && first.size() < word.size()) return "";
  const std::string code =
      first == "fil" ? first : two_letters_for(first.size() == 2 ? language_code(first) : first);
  return code.empty() ? "" : code + rest;
}

}  // namespace dmcast::server::prepare::demux
