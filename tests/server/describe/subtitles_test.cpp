#include <gmock/gmock.h>

#include "server/describe/cues.hpp"
#include "server/describe/text_encoding.hpp"

namespace dmcast::server::describe {
namespace {

using namespace std::string_view_literals;
using testing::ElementsAre;

TEST(Subtitles, SubRipBecomesWebVttInOrderOfTime) {
  EXPECT_EQ(to_webvtt(parse_subtitles("2\n01:02:03,5 --> 01:02:04,250 X1:10 X2:20\n<I>Later</I>\n\n"
                                      "1\n0:0:1.000-->00:00:02,000\nTwo\n\nlines\n"
                                      "7\n00:00:03,000 --> 00:00:04,000\n1984\n\n"
                                      "8\n00:00:09,000 --> 00:00:05,000\nBackwards\n\n"
                                      "9\n00:00:10,000 --> 00:00:11,000\n<i> </i>\n")),
            "WEBVTT\n\n00:00:01.000 --> 00:00:02.000\nTwo\nlines\n\n00:00:03.000 --> 00:00:04.000\n1984\n\n"
            "01:02:03.500 --> 01:02:04.250\n<i>Later</i>\n");
}

TEST(Subtitles, WebVttLosesAllButItsCues) {
  EXPECT_THAT(
      parse_subtitles("WEBVTT\nX-TIMESTAMP-MAP=LOCAL:00:00:00.000,MPEGTS:0\n\n"
                      "STYLE\n::cue { background: url(http://example.invalid/) }\n\n"
                      "intro\n01:01.000 --> 01:02.000 line:0\n<v Ann><c.loud>Hi</c> <00:01:01.500>you\n\n"
                      "NOTE not shown\n"),
      ElementsAre(Cue{61s, 62s, "Hi you"}));
}

TEST(Subtitles, AssIsReadByItsFormatLine) {
  EXPECT_THAT(parse_subtitles("[Script Info]\n[V4+ Styles]\nFormat: Name, Fontname\n[Events]\n"
                              "Format: Layer, End, Start, Text\n"
                              "Comment: 0,0:00:02.00,0:00:01.00,unseen\n"
                              "Dialogue: 0,0:00:02.50,0:00:01.25,{\\pos(1,2)\\i1}Yes, yes{\\i0}\\Nno{aside}\n"
                              "Dialogue: 0,0:00:04.00,0:00:03.00,{\\p1}m 0 0 l 9 9{\\p0}<b>\n"),
              ElementsAre(Cue{1250ms, 2500ms, "<i>Yes, yes</i>\nno"}, Cue{3s, 4s, "&lt;b&gt;"}));
}

TEST(Subtitles, MarkupIsHarmless) {
  for (const auto& [given, harmless] : std::initializer_list<std::pair<const char*, const char*>>{
           {"<script>alert(1)</script><img src=x onerror=alert(1)>", "alert(1)"},
           {"<i onclick=x>a<b>b</i>c", "<i>a</i><i><b>b</b></i><b>c</b>"},
           {"<<i>script>", "&lt;<i>script&gt;</i>"},
           {"&lt;u&gt; &#60; &amp;amp; R&D", "&lt;u&gt; &lt; &amp;amp; R&amp;D"},
           {"1 < 2 --> 3 > 2", "1 &lt; 2 --&gt; 3 &gt; 2"},
           {"{\\an8}<font color=\"red\">a</font><br><br>&#10;b\x1b", "a\nb"}})
    EXPECT_EQ(cue_text_of_html(given), harmless);
}

TEST(Subtitles, NoCuesMakeNoFile) {
  EXPECT_EQ(to_webvtt(parse_subtitles("{1}{25}Not a format that is read")), "");
}

TEST(TextEncoding, IsToldFromTheTextAndItsLanguage) {
  EXPECT_EQ(to_utf8("\ufeffdéjà\r\n", "ru"), "déjà\n");
  EXPECT_EQ(to_utf8("\xff\xfe\x61\0\xe9\0\r\0\n\0"sv), "aé\n");
  EXPECT_EQ(to_utf8("Voil\xe0 l\x92\x9cuvre, \xe0 5 \x80", "fr"), "Voilà l’œuvre, à 5 €");
  EXPECT_EQ(to_utf8("Il \xe9tait une fois, \xe0 c\xf4t\xe9 du ch\xe2teau, un gar\xe7on tr\xe8s s\xe9rieux."),
            "Il était une fois, à côté du château, un garçon très sérieux.");
  EXPECT_EQ(to_utf8("Za\xbf\xf3\xb3\xe6", "pl"), "Zażółć");
  EXPECT_EQ(to_utf8("\xdd\xf2\xee \xe1\xfb\xeb\xee \xe4\xe0\xe2\xed\xee, \xe8 \xed\xe8\xea\xf2\xee \xed\xe5 "
                    "\xef\xee\xec\xed\xe8\xf2, \xea\xe0\xea \xfd\xf2\xee \xed\xe0\xf7\xe0\xeb\xee\xf1\xfc."),
            "Это было давно, и никто не помнит, как это началось.");
  EXPECT_EQ(to_utf8("\x82\xb1\x82\xf1\x82\xc9\x82\xbf\x82\xcd", "ja"), "こんにちは");
  EXPECT_EQ(to_utf8("\xc4\xe3\xba\xc3", "zh-Hans"), "你好");
}

TEST(TextEncoding, OneBadByteDoesNotSpoilUtf8) {
  EXPECT_EQ(to_utf8("déjà été\xff là"), "déjà été là");
}

}  // namespace
}  // namespace dmcast::server::describe
