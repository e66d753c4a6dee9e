// The document arrives as JSON. Its strings are shown, never evaluated.
#let doc = json(bytes(sys.inputs.document))

#let ink = rgb("#1f2933")
#let grey = rgb("#59636e")
#let rule = 0.5pt + rgb("#dde1e6")
#let wash = rgb("#f5f7f9")
#let tones = (
  certified: (rgb("#17694a"), rgb("#ecf7f1")),
  refuted: (rgb("#a8321c"), rgb("#fdf0ec")),
  inconclusive: (rgb("#855a00"), rgb("#fdf6e3")),
)
#let quiet(body) = text(size: 0.87em, fill: grey, body)
#let shortened(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  letters.slice(0, calc.min(most, letters.len())).join() + if letters.len() > most { "…" }
}

// A long word may break anywhere, rather than run off the page. Boxes add no character to the
// text, so a hash can still be copied.
#let wrapped(words, longest: 28) = {
  show regex("\\S{" + str(longest) + ",}"): word => word.text.clusters().map(box).join()
  words
}

#set document(title: doc.title)
#set text(font: "DejaVu Sans", size: 8.8pt, fill: ink, lang: "en", hyphenate: false, ligatures: false)
#set par(leading: 0.62em, spacing: 1em)
#let margin = (x: 20mm, top: 16mm, bottom: 20mm)
#set page(
  paper: "a4",
  margin: margin,
  footer: context quiet(grid(
    columns: (1fr, auto), column-gutter: 1em,
    (if doc.reference != "" { wrapped(doc.reference) }, shortened(doc.title, 50), doc.verdict, "certify " + doc.version)
      .filter(part => part not in ("", none)).join("  ·  "),
    [Page #counter(page).display() of #counter(page).final().first()],
  )),
)
#show heading.where(level: 1): set text(size: 10.5pt)
#show heading.where(level: 1): it => block(
  width: 100%, above: 1.35em, below: 0.65em, inset: (bottom: 0.4em), stroke: (bottom: rule), sticky: true,
  if it.numbering != none { box(width: 2em, text(fill: grey, counter(heading).display())) } + it.body,
)
#show heading.where(level: 2): it => block(above: 1.5em, below: 0.8em, sticky: true, text(size: 9pt, it.body))
#show math.equation: set text(size: 10.5pt)

#let typeset(node) = {
  let parts = node.parts.map(typeset)
  let tag = node.tag
  if node.text in ("\u{2062}", "\u{2061}") { h(0.17em) }
  else if tag == "mfrac" { math.frac(..parts) }
  else if tag == "msqrt" { math.sqrt(parts.join()) }
  else if tag == "mroot" { math.root(parts.at(1), parts.at(0)) }
  else if tag == "msub" { math.attach(parts.at(0), b: parts.at(1)) }
  else if tag == "msup" { math.attach(parts.at(0), t: parts.at(1)) }
  else if tag in ("msubsup", "munderover") { math.attach(parts.at(0), b: parts.at(1), t: parts.at(2)) }
  else if parts.len() > 0 {
    let fenced = node.parts.first().text in ("(", "[", "|") and node.parts.last().text in (")", "]", "|")
    if fenced { math.lr(parts.join()) } else { parts.join() }
  }
  else if node.text.clusters().len() == 1 and tag != "mn" { $#symbol(node.text)$ }
  else { text(node.text) }
}

#let swatch(key) = {
  let colour = rgb(key.colour)
  if key.shape == "area" { box(width: 1.5em, height: 0.75em, fill: colour) }
  else if key.shape == "dot" { box(baseline: -0.1em, circle(radius: 0.25em, fill: colour)) }
  else {
    let dash = if key.shape == "dashed" { "dashed" } else { "solid" }
    box(baseline: -0.35em, line(length: 1.5em, stroke: (paint: colour, thickness: 1.2pt, dash: dash)))
  }
}

#let plots(it) = {
  if it.legend.len() > 0 {
    block(sticky: true, below: 0.6em, text(
      size: 0.87em,
      it.legend.map(key => box(swatch(key) + h(0.45em) + key.label)).join(h(1em) + " "),
    ))
  }
  // Many panels go three to a row, so that one page shows them together.
  let across = if it.figures.len() > 8 { 3 } else { 2 }
  grid(
    columns: (1fr,) * across, column-gutter: 3mm, row-gutter: 1mm,
    ..it.figures.map(plot => grid.cell(
      colspan: if plot.wide { across } else { 1 }, breakable: false,
      image(bytes(plot.svg), format: "svg", width: 100%, alt: plot.alt),
    )),
  )
}

#let tabulated(it) = {
  let size = if it.head.len() > 7 { 0.82em } else { 0.93em }
  let entry(cell) = {
    let words = if cell.right { box(cell.text) } else { wrapped(cell.text, longest: 18) }
    if cell.flagged { text(fill: tones.refuted.first(), weight: "bold", words) } else { words }
    if cell.remark != "" { linebreak() + text(size: 0.92em, fill: grey, wrapped(cell.remark, longest: 18)) }
  }
  // A remark may wrap, and a heading may take two lines.
  let length(cell) = calc.max(calc.min(cell.remark.len(), 26), ..cell.text.split("\n").map(str.len))
  let longest(i) = calc.max(0, ..it.rows.map(row => length(row.at(i))))
  let columns = it.head.enumerate().map(((i, cell)) => {
    let word = calc.max(..cell.text.split(" ").map(str.len))
    (calc.min(calc.max(longest(i), word * 1.15, cell.text.len() * 0.6), 36) + 3) * 1fr
  })
  set text(size: size)
  block(table(
    columns: columns,
    inset: (x, y) => (rest: 0.5em, left: if x > 0 and not it.head.at(x).right { 1em } else { 0.5em }),
    stroke: (x, y) => (bottom: rule),
    fill: (x, y) => if y == 0 { wash },
    align: (x, y) => (if it.head.at(x).right { right } else { left }) + (if y == 0 { bottom } else { top }),
    table.header(..it.head.map(cell => strong(wrapped(cell.text, longest: 18)))),
    ..it.rows.flatten().map(entry),
  ))
}

#let formula(it) = block(breakable: false, {
  if it.caption != "" { block(below: 0.8em, quiet(wrapped(it.caption))) }
  pad(left: 1.2em, bottom: 0.3em, layout(room => {
    let body = box(math.equation(block: true, typeset(it.math)))
    // Only an inline equation can break into lines.
    if measure(body).width <= room.width { body } else { par(leading: 0.9em, math.equation(typeset(it.math))) }
  }))
})

#let shown(it) = {
  if it.type == "heading" { heading(level: 2, outlined: false, wrapped(it.text)) }
  else if it.type == "paragraph" {
    block(sticky: it.text.ends-with(":"), above: 1em, if it.quiet { quiet(wrapped(it.text)) } else { wrapped(it.text) })
  }
  else if it.type == "items" { list(..it.items.map(wrapped)) }
  else if it.type == "note" {
    block(width: 100%, inset: 1em, radius: 3pt, stroke: rule, {
      block(sticky: true, strong(it.title))
      for words in it.lines { par(wrapped(words)) }
    })
  }
  else if it.type == "facts" {
    let hash = regex("^[0-9a-f]{64}$")
    let entry(value) = {
      if type(value) == array { value.map(part => if part.len() <= 44 { box(part) } else { wrapped(part) }).join(" ") }
      else if hash in value { text(font: "DejaVu Sans Mono", size: 0.88em, value) }
      else { wrapped(value) }
    }
    let longest = calc.max(0, ..it.pairs.map(pair => pair.first().len()))
    block(above: 1em, below: 1em, breakable: it.pairs.flatten().map(str.len).sum(default: 0) > 800, grid(
      columns: (if longest > 45 { 40% } else if longest <= 14 { 7.5em } else { auto }, 1fr),
      column-gutter: 1.2em, row-gutter: 0.85em,
      ..it.pairs.map(((name, value)) => (text(fill: grey, wrapped(name)), entry(value))).flatten(),
    ))
  }
  else if it.type == "code" {
    block(width: 100%, inset: 1em, radius: 3pt, fill: wash, breakable: it.text.len() > 300,
      text(font: "DejaVu Sans Mono", size: 0.85em, wrapped(it.text.trim("\n"), longest: 80)))
  }
  else if it.type == "form" {
    block(breakable: false, table(
      columns: (auto, ..it.fields.map(field => 1fr)), rows: (auto, 13mm),
      inset: 0.7em, stroke: 0.5pt + grey, align: left + horizon,
      fill: (x, y) => if x == 0 or y == 0 { wash },
      [], ..it.fields.map(strong),
      ..it.roles.map(role => (strong(role), ..it.fields.map(field => []))).flatten(),
    ))
  }
  else if it.type == "formula" { formula(it) }
  else {
    // Something short stays on one page with its caption.
    let long = if it.type == "table" { it.rows.len() > 12 or it.rows.flatten().map(cell => cell.text.len()).sum(default: 0) > 1000 } else { it.figures.len() > 2 }
    block(width: 100%, breakable: long, below: 1.2em, {
      if it.type == "table" { tabulated(it) } else { plots(it) }
      if it.caption != "" { block(above: 0.8em, quiet(wrapped(it.caption))) }
    })
  }
}

#let sections(some) = for section in some {
  heading(level: 1, numbering: "1", wrapped(section.title))
  for it in section.blocks { shown(it) }
}

#let opening = {
  block(below: 0.9em, grid(
    columns: (auto, 1fr), column-gutter: 2em, align: (left, right),
    quiet(text(tracking: 0.08em, upper(doc.kind))), strong(wrapped(doc.reference)),
  ))
  block(below: 0.9em, text(size: 16pt, weight: "bold", wrapped(doc.title)))
  if doc.subtitle != "" { block(quiet(wrapped(doc.subtitle))) }
  let (tone, tint) = tones.at(doc.verdict, default: (grey, wash))
  block(width: 100%, above: 1.1em, inset: 1em, fill: tint, stroke: (left: 3.5pt + tone), {
    if doc.verdict != "" {
      block(below: 0.8em, text(size: 13pt, weight: "bold", fill: tone, upper(doc.verdict.first()) + doc.verdict.slice(1)))
    }
    wrapped(doc.lead)
  })
  sections(doc.sections.slice(0, doc.front))
}

// Page 1 takes the largest of these sizes at which it fits. If none does, it runs on.
#let sizes = (8.8pt, 8.4pt, 8pt, 7.6pt, 7.2pt)
#context {
  let width = page.width - 2 * margin.x
  let height = page.height - margin.top - margin.bottom
  let fits(size) = measure(text(size: size, opening), width: width).height <= height - 2mm
  let size = sizes.find(fits)
  set text(size: if size == none { sizes.at(1) } else { size })
  opening
  if doc.front > 0 and size != none { pagebreak(weak: true) }
}
#if doc.front > 0 { block(breakable: false, above: 2em, below: 2em, outline(title: [Contents], depth: 1)) }
#sections(doc.sections.slice(doc.front))
