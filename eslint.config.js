// The console's first modules are outside both checks. tsconfig.json lists them.

import { readFileSync } from "node:fs";

import js from "@eslint/js";
import globals from "globals";

const { exclude } = JSON.parse(readFileSync("tsconfig.json", "utf8"));

export default [
  { ignores: [".venv", "dist", ...exclude] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "prefer-const": "error",
      // Users' text must stay text.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property })),
      ],
    },
  },
];
