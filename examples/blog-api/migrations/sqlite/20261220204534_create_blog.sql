-- tenon:up

CREATE TABLE "article" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "author_id" INTEGER NOT NULL,
  "title" VARCHAR(200) NOT NULL,
  "body" TEXT NOT NULL,
  "version" INTEGER NOT NULL DEFAULT (0),
  "created_at" DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%d %H:%M:%f', 'now')),
  CONSTRAINT "article_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "author" ("id")
);

CREATE INDEX "article_created_at_id_idx" ON "article" (strftime('%Y-%m-%d %H:%M:%f', "created_at"), "id");

CREATE INDEX "article_author_id_idx" ON "article" ("author_id");

CREATE TABLE "author" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "name" VARCHAR(80) NOT NULL,
  "email" VARCHAR(254) NOT NULL,
  CONSTRAINT "author_email_key" UNIQUE ("email")
);

CREATE TABLE "tag" (
  "id" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
  "label" VARCHAR(40) NOT NULL,
  CONSTRAINT "tag_label_key" UNIQUE ("label")
);

CREATE TABLE "article_tag" (
  "article_id" INTEGER NOT NULL,
  "tag_id" INTEGER NOT NULL,
  PRIMARY KEY ("article_id", "tag_id"),
  CONSTRAINT "article_tag_article_id_fkey" FOREIGN KEY ("article_id") REFERENCES "article" ("id") ON DELETE CASCADE,
  CONSTRAINT "article_tag_tag_id_fkey" FOREIGN KEY ("tag_id") REFERENCES "tag" ("id") ON DELETE CASCADE
);

CREATE INDEX "article_tag_tag_id_idx" ON "article_tag" ("tag_id");

-- tenon:down

DROP TABLE "article_tag";

DROP TABLE "tag";

DROP TABLE "author";

DROP TABLE "article";
