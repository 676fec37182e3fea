-- tenon:up

CREATE TABLE `article` (
  `id` BIGINT NOT NULL AUTO_INCREMENT,
  `author_id` BIGINT NOT NULL,
  `title` VARCHAR(200) NOT NULL,
  `body` LONGTEXT NOT NULL,
  `version` BIGINT NOT NULL DEFAULT (0),
  `created_at` DATETIME(3) NOT NULL DEFAULT (UTC_TIMESTAMP(3)),
  PRIMARY KEY (`id`),
  INDEX `article_created_at_id_idx` (`created_at`, `id`),
  INDEX `article_author_id_idx` (`author_id`)
) CHARACTER SET utf8mb4 /*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */;

CREATE TABLE `author` (
  `id` BIGINT NOT NULL AUTO_INCREMENT,
  `name` VARCHAR(80) NOT NULL,
  `email` VARCHAR(254) NOT NULL,
  PRIMARY KEY (`id`),
  CONSTRAINT `author_email_key` UNIQUE (`email`)
) CHARACTER SET utf8mb4 /*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */;

CREATE TABLE `tag` (
  `id` BIGINT NOT NULL AUTO_INCREMENT,
  `label` VARCHAR(40) NOT NULL,
  PRIMARY KEY (`id`),
  CONSTRAINT `tag_label_key` UNIQUE (`label`)
) CHARACTER SET utf8mb4 /*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */;

CREATE TABLE `article_tag` (
  `article_id` BIGINT NOT NULL,
  `tag_id` BIGINT NOT NULL,
  PRIMARY KEY (`article_id`, `tag_id`),
  INDEX `article_tag_tag_id_idx` (`tag_id`)
) CHARACTER SET utf8mb4 /*M! COLLATE utf8mb4_nopad_bin */ /*!80017 COLLATE utf8mb4_0900_bin */;

ALTER TABLE `article` ADD CONSTRAINT `article_author_id_fkey` FOREIGN KEY (`author_id`) REFERENCES `author` (`id`);

ALTER TABLE `article_tag` ADD CONSTRAINT `article_tag_article_id_fkey` FOREIGN KEY (`article_id`) REFERENCES `article` (`id`) ON DELETE CASCADE;

ALTER TABLE `article_tag` ADD CONSTRAINT `article_tag_tag_id_fkey` FOREIGN KEY (`tag_id`) REFERENCES `tag` (`id`) ON DELETE CASCADE;

-- tenon:down

ALTER TABLE `article_tag` DROP FOREIGN KEY `article_tag_article_id_fkey`;

ALTER TABLE `article_tag` DROP FOREIGN KEY `article_tag_tag_id_fkey`;

ALTER TABLE `article` DROP FOREIGN KEY `article_author_id_fkey`;

DROP TABLE `article_tag`;

DROP TABLE `tag`;

DROP TABLE `author`;

DROP TABLE `article`;
