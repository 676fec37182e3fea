/** What SQLite can tell a cache about its tables. See `Dialect.dependencies`. */

/** Tables in attached databases are not cached. ON CONFLICT REPLACE makes an insert delete, so it counts as a trigger. */
export const dependencies = `
  SELECT 'database', file, file FROM pragma_database_list WHERE name = 'main'
  UNION ALL SELECT iif(type = 'table' AND schema = 'main' AND name NOT LIKE 'sqlite_%', 'table', 'opaque'), name, schema FROM pragma_table_list
  UNION ALL SELECT 'trigger', tbl_name, '' FROM sqlite_schema WHERE type = 'trigger'
  UNION ALL SELECT 'trigger', tbl_name, '' FROM sqlite_temp_schema WHERE type = 'trigger'
  UNION ALL SELECT 'trigger', name, '' FROM sqlite_schema WHERE type = 'table' AND sql LIKE '%conflict%replace%'
  UNION ALL SELECT 'onDelete', parent."table", child.name FROM sqlite_schema AS child, pragma_foreign_key_list(child.name) AS parent
    WHERE child.type = 'table' AND on_delete NOT IN ('NO ACTION', 'RESTRICT')
  UNION ALL SELECT 'onUpdate', parent."table", child.name FROM sqlite_schema AS child, pragma_foreign_key_list(child.name) AS parent
    WHERE child.type = 'table' AND on_update NOT IN ('NO ACTION', 'RESTRICT')`
