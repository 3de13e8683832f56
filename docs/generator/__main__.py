from docs.generator import FOLDER, generate_pages

for path, text in generate_pages().items():
    (FOLDER / path).write_text(text, encoding="utf-8", newline="\n")
    print(f"Wrote {FOLDER / path}")
