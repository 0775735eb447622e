#include "server/prepare/demux/language.hpp"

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

}  // namespace dmcast::server::prepare::demux
