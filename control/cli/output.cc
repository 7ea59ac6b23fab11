#include "control/cli/output.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <cwchar>

#include "control/core/error.h"
#include "control/core/json.h"
#include "control/core/text.h"

namespace waypost::cli {
namespace {

std::optional<std::set<std::string>> notes_so_far;

std::size_t display_width(std::string_view text) {
    static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t previous = uselocale(unicode);
    std::size_t width = 0;
    while (!text.empty()) {
        const int cells = wcwidth(static_cast<wchar_t>(take_character(text).value_or('?')));
        width += cells < 0 ? 1 : cells;
    }
    uselocale(previous);
    return width;
}

bool may_use_color() {
    const char* no_color = std::getenv("NO_COLOR");
    const char* terminal = std::getenv("TERM");
    return isatty(STDOUT_FILENO) != 0 && (no_color == nullptr || *no_color == '\0') &&
           terminal != nullptr && std::string_view(terminal) != "dumb";
}

bool is_figure(std::string_view cell) {
    return cell.find_first_not_of("0123456789.,%-") == std::string_view::npos &&
           cell.find('.') == cell.rfind('.');
}

}  // namespace

void skip_repeated_notes() {
    notes_so_far.emplace();
}

void note(const std::string& text) {
    if (notes_so_far && !notes_so_far->insert(text).second) {
        return;
    }
    std::fflush(stdout);
    std::fprintf(stderr, "note: %s\n", printable(text).c_str());
}

void print_raw(std::string_view text) {
    const bool written = std::fwrite(text.data(), 1, text.size(), stdout) == text.size();
    // A reader that has seen enough, such as `head`, is no failure.
    if ((!written || std::fflush(stdout) != 0) && errno != EPIPE) {
        throw Failure("cannot write to standard output: {}", std::strerror(errno));
    }
}

void print_line(std::string_view text) {
    print_raw(printable(text) + "\n");
}

void print_json(const nlohmann::ordered_json& value) {
    print_raw(json_text(value) + "\n");
}

TextTable::TextTable(std::vector<std::string> headings) {
    add_headings(std::move(headings));
}

void TextTable::add_headings(std::vector<std::string> headings) {
    add(std::move(headings));
    ++heading_rows_;
}

void TextTable::add(std::vector<std::string> row) {
    for (std::string& cell : row) {
        cell = printable(cell);
    }
    row.resize(rows_.empty() ? row.size() : rows_.front().size());
    rows_.push_back(std::move(row));
}

void TextTable::print() const {
    const auto is_heading = [&](const std::vector<std::string>& row) {
        return &row < rows_.data() + heading_rows_;
    };
    std::vector<std::size_t> widths(rows_.front().size());
    std::vector<bool> align_right(rows_.front().size(), true);
    for (const std::vector<std::string>& row : rows_) {
        for (std::size_t column = 0; column < row.size(); ++column) {
            widths[column] = std::max(widths[column], display_width(row[column]));
            if (!is_heading(row) && !is_figure(row[column])) {
                align_right[column] = false;
            }
        }
    }
    std::string text;
    for (const std::vector<std::string>& row : rows_) {
        std::string line;
        for (std::size_t column = 0; column < row.size(); ++column) {
            // One long cell at the end of a row, such as a hub's table, must not widen all rows.
            const bool ragged = column + 1 == row.size() && !align_right[column];
            const std::string padding(ragged ? 0 : widths[column] - display_width(row[column]),
                                      ' ');
            line += (align_right[column] ? padding + row[column] : row[column] + padding) + "  ";
        }
        line.erase(line.find_last_not_of(' ') + 1);
        if (!is_heading(row)) {
            text += line + "\n";
        } else if (!line.empty()) {
            text += may_use_color() ? "\x1b[1m" + line + "\x1b[0m\n" : line + "\n";
        }
    }
    print_raw(text);
}

}  // namespace waypost::cli
