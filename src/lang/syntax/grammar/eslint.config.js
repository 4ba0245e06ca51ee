import js from '@eslint/js';

// `tsc` knows the globals of tree-sitter, and checks the names.
export default [js.configs.recommended, { rules: { 'no-undef': 'off' } }];
